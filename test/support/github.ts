import { Hono } from "hono";
import { jobObject, pullObject, runObject, sample } from "./github-objects.ts";
import { serveApp } from "./http.ts";
import { newId } from "./payloads.ts";

const REPO = "/repos/:owner/:name";
const notFound = (c) => c.json({ message: "Not Found" }, 404);

/** One page of a list, with the Link header that leads to the next. */
function page(c, items) {
  const size = Math.min(100, Number(c.req.query("per_page") ?? 30));
  const number = Number(c.req.query("page") ?? 1);
  if (number * size < items.length) {
    const next = new URL(c.req.url);
    next.searchParams.set("page", String(number + 1));
    c.header("link", `<${next}>; rel="next"`);
  }
  return items.slice((number - 1) * size, number * size);
}

/** A stand-in for GitHub's REST API, and for the separate storage that its logs redirect to. */
export async function createGitHub() {
  const github = {
    token: "ghp_0123456789abcdefghijklmnopqrstuvwxyz",
    runs: [],
    jobs: [],
    pulls: [],
    requests: [],
    storageRequests: [],
    posted: [],
    /** Called before each answer. It may return another. */
    intercept: async (_c) => undefined,
  };

  const storage = new Hono().get("/:id", (c) => {
    github.storageRequests.push({ headers: c.req.header() });
    return c.body(github.jobs.find(({ id }) => String(id) === c.req.param("id")).log, 200, {
      "content-type": "text/plain",
    });
  });
  const storageUrl = (await serveApp(storage)).url;

  const app = new Hono();
  app.use(async (c, next) => {
    github.requests.push({ method: c.req.method, path: c.req.path, headers: c.req.header() });
    if (![`token ${github.token}`, `Bearer ${github.token}`].includes(c.req.header("authorization"))) {
      return c.json({ message: "Bad credentials" }, 401);
    }
    return (await github.intercept(c)) ?? next();
  });
  app.notFound(notFound);

  const byId = (list, c, key = "id") => list.find((each) => String(each[key]) === c.req.param("id"));
  app.get(`${REPO}/actions/runs/:id`, (c) =>
    byId(github.runs, c) ? c.json(runObject(byId(github.runs, c))) : notFound(c),
  );
  app.get(`${REPO}/actions/runs/:id/jobs`, (c) => {
    const jobs = github.jobs.filter(({ runId }) => String(runId) === c.req.param("id"));
    if (jobs.length === 0 && !byId(github.runs, c)) return notFound(c);
    return c.json({ total_count: jobs.length, jobs: page(c, jobs).map(jobObject) });
  });
  app.get(`${REPO}/actions/jobs/:id/logs`, (c) =>
    byId(github.jobs, c)?.log === undefined
      ? notFound(c)
      : c.redirect(`${storageUrl}/${c.req.param("id")}?sig=key`, 302),
  );
  app.get(`${REPO}/pulls/:id`, (c) =>
    byId(github.pulls, c, "pr") ? c.json(pullObject(byId(github.pulls, c, "pr"))) : notFound(c),
  );

  app.get("/user", (c) =>
    c.json({ ...sample("private-user-response-with-public-and-private-profile-information"), login: "alice" }),
  );

  const post = (example) => async (c) => {
    const { body } = await c.req.json();
    github.posted.push({ path: c.req.path, body });
    return c.json({ ...sample(example), id: newId(), body }, 201);
  };
  app.post(`${REPO}/pulls/:id/comments/:comment/replies`, post("pull-request-review-comment"));
  app.post(`${REPO}/issues/:id/comments`, post("issue-comment"));

  return Object.assign(github, await serveApp(app));
}
