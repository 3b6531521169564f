import { createHash } from "node:crypto";
import { Hono } from "hono";
import { expect, onTestFinished } from "vitest";
import {
  checkObject,
  jobObject,
  pullObject,
  remarkObject,
  repoObject,
  runObject,
  sample,
  statusObject,
} from "./github-objects.ts";
import { departuresFromSpec } from "./github-spec.ts";
import { serveApp } from "./http.ts";
import { newId, SHA } from "./payloads.ts";

const REPO = "/repos/:owner/:name";
const notFound = (c) => c.json({ message: "Not Found" }, 404);
const repoOf = (c) => `${c.req.param("owner")}/${c.req.param("name")}`;
const byId = (list, c, key = "id") => list.find((each) => String(each[key]) === c.req.param("id"));
const found = (c, value, toObject) => (value ? c.json(toObject(value)) : notFound(c));

/** One page of a list, with the Link header that leads to the next. */
function page(c, items, parameter = "page") {
  const size = Math.min(100, Number(c.req.query("per_page") ?? 30));
  const number = Number(c.req.query(parameter) ?? 1);
  if (number * size < items.length) {
    const next = new URL(c.req.url);
    next.searchParams.set(parameter, String(number + 1));
    c.header("link", `<${next}>; rel="next"`);
  }
  return items.slice((number - 1) * size, number * size);
}

/**
 * A stand-in for GitHub's REST API, and for the separate storage that its logs redirect to. When
 * the test ends, one successful answer of each route is checked against GitHub's OpenAPI
 * description.
 */
export async function createGitHub({ prefix = "" } = {}) {
  const github = {
    token: "ghp_0123456789abcdefghijklmnopqrstuvwxyz",
    limit: 5000,
    runs: [],
    jobs: [],
    pulls: [],
    remarks: [],
    checks: [],
    reactions: [],
    heads: {},
    statuses: [],
    permissions: {},
    hooks: [],
    deliveries: [],
    requests: [],
    storageRequests: [],
    posted: [],
    /** Called before each answer. It may return another. */
    intercept: async (_c) => undefined,
    asked: (pattern) => github.requests.filter(({ path }) => pattern.test(path)),
  };

  const storage = new Hono().get("/:id", (c) => {
    github.storageRequests.push({ headers: c.req.header() });
    const job = byId(github.jobs, c);
    if (job.lateBy-- > 0) return c.body("<Error><Code>BlobNotFound</Code></Error>", 404);
    return c.body(job.log, 200, { "content-type": "text/plain" });
  });
  const storageUrl = (await serveApp(storage)).url;

  const answers = new Map();
  onTestFinished(() => expect([...answers.values()].flatMap(departuresFromSpec)).toEqual([]));

  const app = new Hono().basePath(prefix);
  app.use(async (c, next) => {
    const { method } = c.req;
    const path = c.req.path.slice(prefix.length);
    const request = { method, path, headers: c.req.header(), at: Date.now() };
    github.requests.push(request);
    if (
      ![`token ${github.token}`, `Bearer ${github.token}`].includes(c.req.header("authorization"))
    ) {
      return c.json({ message: "Bad credentials" }, 401);
    }
    const other = await github.intercept(c);
    if (other) return other;
    await next();
    const body = await c.res.clone().text();
    const key = `${method} ${path.replace(/\d+/g, "")}`;
    if (c.res.ok && body.length >= (answers.get(key)?.body.length ?? 0))
      answers.set(key, { method, path, status: c.res.status, body });
    if (method === "GET" && c.res.ok) {
      const etag = `W/"${createHash("sha1").update(body).digest("hex")}"`;
      if (c.req.header("if-none-match") === etag) c.res = new Response(null, { status: 304 });
      c.res.headers.set("etag", etag);
    }
    c.res.headers.set("x-ratelimit-limit", String(github.limit));
    request.status = c.res.status;
  });
  app.notFound(notFound);
  app.get("/user", (c) => c.json({ ...sample("private-user"), login: "alice" }));
  app.get(REPO, (c) => c.json(repoObject(repoOf(c))));
  app.get(`${REPO}/collaborators/:login/permission`, (c) => {
    const permission = github.permissions[c.req.param("login")] ?? "read";
    return c.json({ permission, role_name: permission, user: null });
  });
  addActions(app, github, storageUrl);
  addPulls(app, github);
  addWebhooks(app, github);
  const server = await serveApp(app);
  return Object.assign(github, server, { url: server.url + prefix });
}

function addActions(app, github, storageUrl) {
  app.get(`${REPO}/actions/runs`, (c) => {
    const { branch, head_sha } = c.req.query();
    const all = github.runs.map(runObject).filter((run) => run.repository.full_name === repoOf(c));
    const runs = all.filter(
      (run) =>
        run.head_branch === (branch ?? run.head_branch) &&
        run.head_sha === (head_sha ?? run.head_sha),
    );
    return c.json({
      total_count: runs.length,
      workflow_runs: page(
        c,
        runs.sort((a, b) => b.id - a.id),
      ),
    });
  });
  app.get(`${REPO}/actions/runs/:id`, (c) => found(c, byId(github.runs, c), runObject));
  const listJobs = (c) => {
    const all = github.jobs.filter(({ runId }) => String(runId) === c.req.param("id"));
    if (all.length === 0 && !byId(github.runs, c)) return notFound(c);
    const wanted = Number(
      c.req.param("attempt") ?? Math.max(...all.map(({ attempt = 1 }) => attempt)),
    );
    const jobs = all.filter(({ attempt = 1 }) => attempt === wanted);
    return c.json({ total_count: jobs.length, jobs: page(c, jobs).map(jobObject) });
  };
  app.get(`${REPO}/actions/runs/:id/jobs`, listJobs);
  app.get(`${REPO}/actions/runs/:id/attempts/:attempt/jobs`, listJobs);
  app.get(`${REPO}/actions/jobs/:id`, (c) => found(c, byId(github.jobs, c), jobObject));
  app.get(`${REPO}/actions/jobs/:id/logs`, (c) => {
    const job = byId(github.jobs, c);
    if (job?.expired) return c.json({ message: "Server Error" }, 410);
    return job?.log === undefined
      ? notFound(c)
      : c.redirect(`${storageUrl}/${job.id}?sig=key`, 302);
  });
  app.get(`${REPO}/check-runs/:id/annotations`, (c) => {
    const { annotations = [] } = github.jobs.find(({ id }) => `9${id}` === c.req.param("id")) ?? {};
    return c.json(annotations.map((each) => ({ ...sample("check-annotation-items")[0], ...each })));
  });
  app.post(
    `${REPO}/actions/:sort{runs|jobs}/:id/:how`,
    (c) => github.posted.push({ path: c.req.path }) && c.json({}, 201),
  );

  app.get(`${REPO}/git/ref/heads/:branch{.+}`, (c) =>
    found(c, github.heads[c.req.param("branch")], (sha) => ({
      ...sample("git-ref"),
      object: { ...sample("git-ref").object, sha },
    })),
  );
  app.get(`${REPO}/commits/*`, (c) => {
    const [, ref, list] = /\/commits\/(?:heads\/)?(.+)\/([^/]+)$/.exec(c.req.path);
    const at = (all) =>
      all.filter(
        ({ branch = "main", sha = SHA }) => ref === branch || (ref === sha && branch !== "main"),
      );
    const checks = at(github.checks).map(checkObject);
    if (list === "check-runs")
      return c.json({ total_count: checks.length, check_runs: page(c, checks) });
    const statuses = at(github.statuses).map(statusObject);
    // With no statuses at all, the combined state reads `pending`.
    const state =
      statuses.find((each) => each.state !== "success")?.state ??
      (statuses.length > 0 ? "success" : "pending");
    return c.json({
      ...sample("combined-commit-status"),
      sha: SHA,
      state,
      statuses,
      total_count: statuses.length,
    });
  });
}

function addPulls(app, github) {
  app.get(`${REPO}/pulls`, (c) => {
    const { base, head, state = "open" } = c.req.query();
    const label = (pull) => `${pull.head.repo.full_name.split("/")[0]}:${pull.head.ref}`;
    const all = github.pulls
      .map(pullObject)
      .filter((pull) => pull.base.repo.full_name === repoOf(c));
    const pulls = all.filter(
      (pull) =>
        (state === "all" || pull.state === state) &&
        (base ?? pull.base.ref) === pull.base.ref &&
        (head ?? label(pull)) === label(pull),
    );
    // The list has no merge state.
    return c.json(page(c, pulls).map(({ mergeable, mergeable_state, merged, ...rest }) => rest));
  });
  app.get(`${REPO}/pulls/:id`, (c) => found(c, byId(github.pulls, c, "pr"), pullObject));
  for (const [sort, path] of Object.entries({
    review: "pulls/:id/reviews",
    inline: "pulls/:id/comments",
    comment: "issues/:id/comments",
  })) {
    app.get(`${REPO}/${path}`, (c) => {
      const remarks = github.remarks.filter(
        (each) => each.sort === sort && String(each.pr ?? 7) === c.req.param("id"),
      );
      return c.json(page(c, remarks).map(remarkObject));
    });
  }
  app.get(`${REPO}/issues/:id/reactions`, (c) => {
    const [reaction] = sample("reaction-items");
    return c.json(
      github.reactions.map(({ author, ...rest }) => ({
        ...reaction,
        ...rest,
        user: { ...reaction.user, login: author },
      })),
    );
  });
  const post = (sort) => async (c) => {
    const { body } = await c.req.json();
    github.posted.push({ path: c.req.path, body });
    return c.json(remarkObject({ sort, id: newId(), body }), 201);
  };
  app.post(`${REPO}/pulls/:id/comments/:comment/replies`, post("inline"));
  app.post(`${REPO}/issues/:id/comments`, post("comment"));
}

function addWebhooks(app, github) {
  const shown = ({ id, events, config }) => ({
    ...sample("hook"),
    id,
    events,
    config: { ...config, secret: "********" },
  });
  app.get(`${REPO}/hooks`, (c) => c.json(github.hooks.map(shown)));
  app.post(`${REPO}/hooks`, async (c) => {
    github.hooks.push({ id: newId(), ...(await c.req.json()) });
    return c.json(shown(github.hooks.at(-1)), 201);
  });
  app.use(`${REPO}/hooks/:id/*`, (c, next) => (byId(github.hooks, c) ? next() : notFound(c)));
  // This replaces the config whole, so a secret that is not sent again is gone.
  app.patch(`${REPO}/hooks/:id`, async (c) =>
    c.json(shown(Object.assign(byId(github.hooks, c), { config: {} }, await c.req.json()))),
  );
  app.patch(`${REPO}/hooks/:id/config`, async (c) =>
    c.json(Object.assign(byId(github.hooks, c).config, await c.req.json())),
  );
  app.delete(
    `${REPO}/hooks/:id`,
    (c) => github.hooks.splice(github.hooks.indexOf(byId(github.hooks, c)), 1) && c.body(null, 204),
  );

  // Delivery ids are past 2^53, and go out as bare numbers.
  const withIds = (c, value) =>
    c.body(JSON.stringify(value).replace(/"(38040046231722\d{5})"/g, "$1"), 200, {
      "content-type": "application/json",
    });
  const described = () =>
    github.deliveries.map(({ guid, delivery: [event, payload], code = 0 }, i) => ({
      ...sample("hook-delivery"),
      id: `38040046231722${39_001 + i}`,
      guid,
      event,
      action: payload.action ?? null,
      status_code: code,
      delivered_at: new Date().toISOString(),
      request: { headers: {}, payload },
    }));
  app.get(`${REPO}/hooks/:id/deliveries`, (c) =>
    withIds(
      c,
      page(c, described().reverse(), "cursor").map(({ request, response, ...rest }) => rest),
    ),
  );
  app.get(`${REPO}/hooks/:id/deliveries/:delivery`, (c) => {
    const delivery = described().find(({ id }) => id === c.req.param("delivery"));
    return delivery ? withIds(c, delivery) : notFound(c);
  });
}
