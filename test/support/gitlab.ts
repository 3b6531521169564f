import { randomUUID } from "node:crypto";
import { Hono } from "hono";
import { serveApp } from "./http.ts";
import { newId, SHA } from "./payloads.ts";

export const REPO = "acme/platform/app";
export const GITLAB_SECRET = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw";
const project = {
  id: 1,
  path_with_namespace: REPO,
  web_url: `https://gitlab.com/${REPO}`,
  default_branch: "main",
};

/** With the fields that GitLab's manual gives for these events. */
export const mergeRequest = (rest = {}) => ({
  iid: 7,
  title: "Add the parser",
  state: "opened",
  source_branch: "feature",
  target_branch: "main",
  source_project_id: 1,
  target_project_id: 1,
  author_id: 1,
  last_commit: { id: SHA },
  detailed_merge_status: "checking",
  updated_at: "2026-01-05 10:00:00 UTC",
  ...rest,
});

export const pipeline = ({
  id = newId(),
  status = "failed",
  ref = "feature",
  builds = [],
  mr = null,
  message = "Add the parser",
} = {}) => ({
  object_kind: "pipeline",
  object_attributes: {
    id,
    name: null,
    ref,
    tag: false,
    sha: SHA,
    status,
    source: "push",
    created_at: "2026-01-05 10:00:00 UTC",
  },
  merge_request: mr,
  user: { id: 1, username: "alice" },
  project,
  commit: { id: SHA, message },
  builds: builds.map((build) => ({
    name: "test",
    stage: "test",
    status: "failed",
    allow_failure: false,
    ...build,
  })),
});

export const note = ({ user = { id: 2, username: "bob" }, ...rest } = {}) => ({
  object_kind: "note",
  user,
  project,
  object_attributes: {
    id: newId(),
    note: "Please rename this.",
    noteable_type: "MergeRequest",
    discussion_id: "6a9c1750b3",
    system: false,
    action: "create",
    ...rest,
  },
  merge_request: mergeRequest(),
});

export const push = () => ({
  object_kind: "push",
  ref: "refs/heads/main",
  checkout_sha: SHA,
  project,
});

export async function postToGitLabHook(
  world,
  payload,
  headers = { "x-gitlab-token": GITLAB_SECRET },
) {
  const response = await fetch(`${world.url}/webhooks/gitlab`, {
    method: "POST",
    body: JSON.stringify(payload),
    headers: { "idempotency-key": randomUUID(), ...headers },
  });
  return { status: response.status, ...(await response.json()) };
}

const TRACE =
  "section_start:1:step_script\r\x1b[0K\x1b[36;1mExecuting\x1b[0;m\n" +
  "$ npm test\nTypeError: no port\n" +
  "section_end:2:step_script\r\x1b[0K" +
  "section_start:2:cleanup_file_variables\r\x1b[0KCleaning up project directory\n" +
  "\x1b[31;1mERROR: Job failed: exit code 1\n";

/**
 * A stand-in for GitLab's API, installed below a path. Like GitLab, it finds a project only by its
 * escaped name.
 */
export async function createGitLab() {
  const gitlab = { jobs: [], posted: [], mergeStates: ["checking", "conflict"] };
  const app = new Hono().basePath("/git/api/v4/projects/:project");
  app.use(async (c, next) => {
    if (c.req.header("private-token") !== "glpat-a-token")
      return c.json({ message: "401 Unauthorized" }, 401);
    return c.req.url.includes(`/${encodeURIComponent(REPO)}/`)
      ? next()
      : c.json({ message: "404 Project Not Found" }, 404);
  });
  app.get("/pipelines/:id/jobs", (c) => {
    const page = Number(c.req.query("page"));
    return c.json(gitlab.jobs.slice(page - 1, page), 200, {
      "x-next-page": page < gitlab.jobs.length ? String(page + 1) : "",
    });
  });
  app.get("/jobs/:id", (c) =>
    c.json(gitlab.jobs.find(({ id }) => String(id) === c.req.param("id"))),
  );
  app.get("/jobs/:id/trace", (c) => c.text(TRACE));
  app.get("/members/all/:id", (c) =>
    c.req.param("id") === "9"
      ? c.json({ message: "404 Not found" }, 404)
      : c.json({ access_level: c.req.param("id") === "2" ? 30 : 20 }),
  );
  app.get("/merge_requests", (c) =>
    c.json(c.req.query("target_branch") === "main" ? [mergeRequest()] : []),
  );
  app.get("/merge_requests/7", (c) =>
    c.json(mergeRequest({ detailed_merge_status: gitlab.mergeStates.shift() })),
  );
  app.post(
    "/*",
    async (c) =>
      gitlab.posted.push({ path: c.req.path.split("app")[1], ...(await c.req.json()) }) &&
      c.json({ id: 1 }, 201),
  );
  const { url } = await serveApp(app);
  return Object.assign(gitlab, {
    env: {
      GITLAB_URL: `${url}/git/`,
      GITLAB_TOKEN: "glpat-a-token",
      GITLAB_WEBHOOK_SECRET: GITLAB_SECRET,
    },
  });
}
