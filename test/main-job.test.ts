import { expect, test } from "vitest";
import { createGitHub } from "./support/github.ts";
import { comment, example, job, review, reviewComment, run } from "./support/payloads.ts";
import { createWorld } from "./support/world.ts";

const LOG = [
  "\ufeff2026-01-05T10:00:00.0000000Z ##[group]Run npm test",
  "2026-01-05T10:00:01.0000000Z \x1b[31mAssertionError: expected 2 to be 3\x1b[0m",
  "2026-01-05T10:00:02.0000000Z ##[error]Process completed with exit code 1.",
  "2026-01-05T10:00:03.0000000Z Post job cleanup.",
].join("\r\n");

test("a failed run reaches the session, which reads its log", async () => {
  const github = await createGitHub();
  github.jobs.push(
    { id: 51, runId: 5, log: LOG },
    { id: 52, runId: 5, name: "lint", conclusion: "success", log: "fine" },
  );
  const world = await createWorld({ github });
  const session = await world.session({ dir: world.checkout() });

  const answer = await world.post(...run({ id: 5 }));
  expect(answer.status).toBe(202);
  const { content, meta } = await session.next();
  expect(meta).toEqual({
    event_id: answer.event_id,
    kind: "ci_failure",
    repo: "acme/app",
    branch: "main",
    sha: "3484a3fb816e0859fd6e1cea078d76385ff50625",
    run_id: "5",
  });
  expect(content.split("\n").slice(0, 4)).toEqual([
    'CI failed in acme/app on main: "CI"',
    'Commit 3484a3f "Add the parser" by alice',
    'Failed job "test", step "Run npm test"',
    "Run: https://github.com/acme/app/actions/runs/5",
  ]);

  const logs = await session.call("fetch_logs", { event_id: meta.event_id });
  expect(logs).toMatch(/\nAssertionError: expected 2 to be 3\n.*exit code 1\.\n/);
  expect(logs).not.toMatch(/2026-01-05|Post job cleanup|fine/);
  expect(github.storageRequests.length).toBeGreaterThan(0);
  for (const { headers } of github.storageRequests)
    expect(headers).not.toHaveProperty("authorization");
  expect(await world.event(meta.event_id)).toMatchObject({ state: "seen" });
});

test("a review comment is answered in its thread", async () => {
  const github = await createGitHub();
  const world = await createWorld({ github });
  const session = await world.session();
  const published = example("pull_request_review_comment", "created");

  await world.post("pull_request_review_comment", published);
  const { content, meta } = await session.next();
  expect(content).toContain("Maybe you should use more emoji on this line.");
  await session.call("reply", { event_id: meta.event_id, text: "Done." });
  expect(github.posted).toEqual([
    {
      path: `/repos/Codertocat/Hello-World/pulls/2/comments/${published.comment.id}/replies`,
      body: expect.stringMatching(/^Done\./),
    },
  ]);
});

test("a reply's echo wakes nobody", async () => {
  const github = await createGitHub();
  const world = await createWorld({ github });
  const session = await world.inProcessSession();
  await world.post(...reviewComment());
  await session.call("reply", { event_id: (await session.next()).meta.event_id, text: "Done." });
  const echo = await world.post(
    ...reviewComment({ body: github.posted[0].body, association: "OWNER" }),
  );
  expect(echo).toMatchObject({ state: "ignored", reason: "it is el's own reply" });
  expect(await world.post(...review({ body: null, association: "OWNER" }))).toMatchObject({
    state: "ignored",
  });
  await world.post(...reviewComment({ body: "Thanks!" }));
  expect((await session.next()).content).toContain("Thanks!");
});

test("a batch's threads are answered one by one", async () => {
  const github = await createGitHub();
  const world = await createWorld({
    github,
    config: { server: { debounce_ms: 60_000, max_events_per_window: 2 } },
  });
  const session = await world.inProcessSession();
  const inThread = await world.post(...reviewComment({ inReplyTo: 400 }));
  const inConversation = await world.post(...comment());
  const { meta } = await session.next();

  const error = await session.fail("reply", { event_id: meta.event_id, text: "Both done." });
  expect(error).toContain(`${inThread.event_id}: thread 400 on src/parse.ts`);
  expect(error).toContain(`${inConversation.event_id}: the conversation of acme/app#7`);
  expect(github.posted).toEqual([]);

  await session.call("reply", { event_id: inThread.event_id, text: "One." });
  await session.call("reply", { event_id: inConversation.event_id, text: "Two." });
  expect(github.posted.map(({ path }) => path)).toEqual([
    "/repos/acme/app/pulls/7/comments/400/replies",
    "/repos/acme/app/issues/7/comments",
  ]);
});

test("an id past 2^53 keeps every digit", async () => {
  const github = await createGitHub();
  const world = await createWorld({ github });
  const session = await world.inProcessSession();
  const [event, payload] = reviewComment({ id: 42424242 });
  await world.post(event, null, {
    raw: JSON.stringify(payload).replace("42424242", "3804004623172239366"),
  });
  await session.call("reply", { event_id: (await session.next()).meta.event_id, text: "Done." });
  expect(github.posted[0].path).toContain("/comments/3804004623172239366/replies");
});

test("with no token, delivered jobs are still named", async () => {
  const world = await createWorld();
  const session = await world.inProcessSession();
  await world.post(...job({ runId: 5 }));
  await world.post(...run({ id: 5, branch: "feature", pr: 7 }));
  expect((await session.next()).content).toContain('Failed job "test", step "Run npm test"');
});

test("with no token, the tools say how to get one", async () => {
  const world = await createWorld();
  const session = await world.inProcessSession();
  await world.post(...run({ id: 5, branch: "feature", pr: 7 }));
  const { meta } = await session.next();
  expect(await session.fail("fetch_logs", { event_id: meta.event_id })).toMatch(
    /no GitHub token.*gh auth login/,
  );
  expect(await session.fail("reply", { event_id: meta.event_id, text: "x" })).toMatch(
    /no GitHub token.*GITHUB_TOKEN/,
  );
  expect(await session.call("status")).toMatch(/no token.*gh auth login/);
});

test("gh's token is used, and masked", async () => {
  const github = await createGitHub();
  github.token = "an-oauth-value-of-no-known-shape";
  github.jobs.push({ id: 51, runId: 5, log: `Error: token ${github.token} refused` });
  const world = await createWorld({ github, env: { GITHUB_TOKEN: `\${GITHUB_TOKEN}` } });
  world.program("gh", `console.log(${JSON.stringify(github.token)})`);
  const session = await world.inProcessSession();
  expect(await session.call("fetch_logs", { repo: "acme/app", run_id: 5 })).toContain(
    "Error: token *** refused",
  );
  expect(await session.call("status")).toContain("token from gh auth token");
});

test.each([
  ["reply", { event_id: "ev_nothing", text: "x" }, "No event has the id ev_nothing"],
  ["reply", { text: "x" }, "event_id: is required"],
  ["fetch_logs", { url: "https://example.com/a/b/actions/runs/1" }, "github.com"],
  ["fetch_logs", { repo: "../..", run_id: "1" }, /no valid name|owner\/name/],
])("%s with %j names the cause, and asks nobody", async (tool, args, cause) => {
  const github = await createGitHub();
  const session = await (await createWorld({ github })).inProcessSession();
  expect(await session.fail(tool, args)).toMatch(cause);
  expect(github.requests).toEqual([]);
});

test("a failure on main has nowhere to answer", async () => {
  const world = await createWorld();
  const session = await world.inProcessSession();
  await world.post(...run());
  const { event_id } = (await session.next()).meta;
  expect(await session.fail("reply", { event_id, text: "x" })).toContain("nowhere to answer");
});

test("a rejected token is named", async () => {
  const github = await createGitHub();
  const session = await (await createWorld({ github })).inProcessSession();
  github.token = "another";
  expect(await session.fail("fetch_logs", { repo: "acme/app", run_id: "1" })).toContain(
    "rejected the token from GITHUB_TOKEN",
  );
});
