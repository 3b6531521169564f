import { Webhook } from "standardwebhooks";
import { expect, test } from "vitest";
import {
  createGitLab,
  GITLAB_SECRET,
  mergeRequest,
  note,
  pipeline,
  postToGitLabHook as post,
  push,
  REPO,
} from "./support/gitlab.ts";
import { createWorld } from "./support/world.ts";

async function start() {
  const gitlab = await createGitLab();
  const world = await createWorld({ env: gitlab.env });
  return {
    gitlab,
    world,
    session: await world.session({ dir: world.checkout(`git@gitlab.com:${REPO}.git`, "feature") }),
  };
}

test("a failed pipeline arrives once with its cause; a retry is news, a later pipeline makes it stale, and a fork's is not ours", async () => {
  const { gitlab, world, session } = await start();
  const builds = [{ id: 50, name: "audit", allow_failure: true }, { id: 51 }];
  gitlab.jobs = pipeline({ builds }).builds.map((build) => ({ ...build, pipeline: { id: 5 } }));
  await post(world, pipeline({ id: 5, status: "running", builds }));
  await post(world, pipeline({ id: 5, builds }));
  const { content, meta } = await session.next();
  expect(meta).toMatchObject({ kind: "ci_failure", repo: REPO, branch: "feature", run_id: "5" });
  expect(content).toMatch(/Failed job "test".*TypeError: no port/s);
  expect(content).not.toMatch(/audit|section_/);
  expect(await post(world, pipeline({ id: 5, builds }))).toMatchObject({ state: "duplicate" });
  const logs = await session.call("fetch_logs", { event_id: meta.event_id });
  expect(logs).toMatch(/^Job "test" \(51\).*TypeError: no port/s);
  expect(
    await session.call("fetch_logs", { url: `https://gitlab.com/git/${REPO}/-/jobs/51` }),
  ).toBe(logs);
  await session.call("rerun", { run_id: 5 });
  expect(gitlab.posted).toEqual([{ path: "/pipelines/5/retry" }]);

  const retried = await post(world, pipeline({ id: 5, builds: [{ id: 52 }] }));
  expect((await session.next()).content).toContain("(attempt 2)");
  await post(world, pipeline({ id: 6, status: "success" }));
  await world.reaches(retried.event_id, "superseded");
  const forked = await post(
    world,
    pipeline({ id: 7, mr: mergeRequest({ iid: 8, source_project_id: 2 }) }),
  );
  expect(await world.reaches(forked.event_id, "ready")).toContain("of a fork");
});

test("a developer's note is answered in its discussion, with no echo and no quick action; others' are not passed on", async () => {
  const { gitlab, world, session } = await start();
  await post(world, note({ position: { new_path: "a.ts", new_line: 3 } }));
  const { content, meta } = await session.next();
  expect(content).toContain(`bob commented on ${REPO}!7 at a.ts:3`);
  await session.call("reply", { event_id: meta.event_id, text: "Done.\n/merge" });
  expect(gitlab.posted).toEqual([
    {
      path: "/merge_requests/7/discussions/6a9c1750b3/notes",
      body: expect.stringContaining("Done.\n\\/merge"),
    },
  ]);
  const ignored = [
    { note: gitlab.posted[0].body },
    { system: true },
    { action: "update" },
    { user: { id: 3, username: "reporter" } },
    { user: { id: 9, username: "eve" } },
  ];
  for (const each of ignored)
    await world.reaches((await post(world, note(each))).event_id, "ignored");

  await post(world, push());
  expect((await session.next()).meta).toMatchObject({ kind: "merge_conflict", pr_number: "7" });
});

test("it takes the token or a fresh signature, and answers 2xx to what it ignores", async () => {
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
