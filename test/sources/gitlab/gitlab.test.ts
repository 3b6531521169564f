import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import { emptyCheckout } from "../../support/github-session.ts";
import {
  createGitLab,
  GITLAB_SECRET,
  mergeRequest,
  note,
  pipeline,
  postToGitLabHook as post,
  push,
  REPO,
} from "../../support/gitlab.ts";
import { createWorld } from "../../support/world.ts";

const BUILDS = [{ id: 50, name: "audit", allow_failure: true }, { id: 51 }];

async function start({ connect = "inProcessSession", config = {} } = {}) {
  const gitlab = await createGitLab();
  gitlab.jobs = pipeline({ builds: BUILDS }).builds.map((job) => ({ ...job, pipeline: { id: 5 } }));
  const world = await createWorld({ env: gitlab.env, config });
  const session = await world[connect]({
    dir: emptyCheckout(world, "feature", `git@gitlab.com:${REPO}.git`),
  });
  const pushFor = async (payload) => {
    await post(world, payload);
    return session.next();
  };
  const whyIgnored = async (payload) =>
    world.reaches((await post(world, payload)).event_id, "ignored");
  return { gitlab, world, session, pushFor, whyIgnored };
}

const failed = () => pipeline({ id: 5, builds: BUILDS });

test("a failed pipeline arrives once, with its cause", async () => {
  const { world, pushFor } = await start({ connect: "session" });
  await post(world, pipeline({ id: 5, status: "running", builds: BUILDS }));
  const { content, meta } = await pushFor(failed());
  expect(meta).toMatchObject({ kind: "ci_failure", repo: REPO, branch: "feature", run_id: "5" });
  expect(content).toMatch(/Failed job "test".*TypeError: no port/s);
  expect(content).not.toMatch(/audit|section_/);
  expect(await post(world, failed())).toMatchObject({ state: "duplicate" });
});

test("fetch_logs takes an event or a job's URL", async () => {
  const { session, pushFor } = await start();
  const { event_id } = (await pushFor(failed())).meta;
  const logs = await session.call("fetch_logs", { event_id });
  expect(logs).toMatch(/^Job "test" \(51\).*TypeError: no port/s);
  const url = `https://gitlab.com/git/${REPO}/-/jobs/51`;
  expect(await session.call("fetch_logs", { url })).toBe(logs);
});

test("rerun retries a pipeline", async () => {
  const { gitlab, session } = await start();
  await session.call("rerun", { run_id: 5 });
  expect(gitlab.posted).toEqual([{ path: "/pipelines/5/retry" }]);
});

test("a failed retry is reported again", async () => {
  const { pushFor } = await start();
  await pushFor(failed());
  expect((await pushFor(pipeline({ id: 5, builds: [{ id: 52 }] }))).content).toContain(
    "(attempt 2)",
  );
});

test("a later pipeline supersedes a failure", async () => {
  const { world, pushFor } = await start();
  const { event_id } = (await pushFor(failed())).meta;
  await post(world, pipeline({ id: 6, status: "success" }));
  await world.reaches(event_id, "superseded");
});

test("a fork's pipeline is not ours", async () => {
  const { world } = await start();
  const mr = mergeRequest({ iid: 8, source_project_id: 2 });
  const { event_id } = await post(world, pipeline({ id: 7, mr }));
  expect(await world.reaches(event_id, "ready")).toContain("of a fork");
});

test("a developer's note is passed on", async () => {
  const { pushFor } = await start();
  const { content } = await pushFor(note({ position: { new_path: "a.ts", new_line: 3 } }));
  expect(content).toContain(`bob commented on ${REPO}!7 at a.ts:3`);
});

test("a reply runs no quick action, and does not echo", async () => {
  const { gitlab, session, pushFor, whyIgnored } = await start();
  const { event_id } = (await pushFor(note())).meta;
  await session.call("reply", { event_id, text: "Done.\n/merge" });
  expect(gitlab.posted).toEqual([
    {
      path: "/merge_requests/7/discussions/6a9c1750b3/notes",
      body: expect.stringContaining("Done.\n\\/merge"),
    },
  ]);
  expect(await whyIgnored(note({ note: gitlab.posted[0].body }))).toContain("el's own reply");
});

test.each([
  ["a system note", { system: true }, "GitLab's own note"],
  ["an edit", { action: "update" }, "an edit"],
  ["a reporter's note", { user: { id: 3, username: "reporter" } }, "not in gitlab.trust.logins"],
  ["a stranger's note", { user: { id: 9, username: "eve" } }, "no write access"],
])("%s is ignored", async (_name, fields, reason) => {
  const { whyIgnored } = await start();
  expect(await whyIgnored(note(fields))).toContain(reason);
});

test("GitHub's trust rules do not apply", async () => {
  const { whyIgnored } = await start({ config: { github: { trust: { logins: ["eve"] } } } });
  expect(await whyIgnored(note({ user: { id: 9, username: "eve" } }))).toContain("no write access");
});

test("a push finds a conflict", async () => {
  const { pushFor } = await start();
  expect((await pushFor(push())).meta).toMatchObject({ kind: "merge_conflict", pr_number: "7" });
});

test("a delivery needs the token or a fresh signature", async () => {
  const { world } = await start();
  const payload = { object_kind: "wiki_page" };
  const signed = (at) => ({
    "webhook-id": `id${+at}`,
    "webhook-timestamp": String(Math.floor(at / 1000)),
    "webhook-signature": new Webhook(GITLAB_SECRET).sign(`id${+at}`, at, JSON.stringify(payload)),
  });
  const answers = await Promise.all(
    [signed(new Date()), signed(new Date(1e12)), { "x-gitlab-token": "wrong" }, {}].map((headers) =>
      post(world, payload, headers),
    ),
  );
  expect(answers.map(({ status }) => status)).toEqual([200, 401, 401, 401]);
});
