import { expect, test } from "vitest";
import { createGitHub } from "../support/github.ts";
import { startSession } from "../support/github-session.ts";
import { checkRun, comment, pullRequest, review, run, SHA, status } from "../support/payloads.ts";
import { createWorld } from "../support/world.ts";

const NEW = "b".repeat(40);
const POLLING = { github: { poll: { enabled: true, interval_ms: 100, active_interval_ms: 100 } } };

async function start(config = {}) {
  const github = await createGitHub();
  github.pulls.push({ pr: 7 });
  const { world, session } = await startSession({ github, config, branch: "main" });
  const watch = async (args) => JSON.parse(await session.call("watch", args));
  const watchPull = (condition, rest = {}) =>
    watch({ kind: "pr", pr: "https://github.com/acme/app/pull/7", condition, ...rest });
  const result = async ({ watch_id }) => {
    const find = () => session.pushes.find(({ meta }) => meta.watch_id === watch_id);
    await expect.poll(find).toBeDefined();
    return `${find().meta.status}: ${find().content}`;
  };
  const isOpen = ({ watch_id }) =>
    world.query("SELECT 1 FROM entries WHERE key = ?", `open:${watch_id}`).length > 0;
  return { github, world, session, watch, watchPull, result, isOpen };
}

test("a finished run ends its watch at once", async () => {
  const github = await createGitHub();
  github.runs.push({ id: 1, conclusion: "success" });
  const world = await createWorld({ github });
  const session = await world.session({ dir: world.checkout() });
  const answer = await session.call("watch", { kind: "run", run_id: 1, blocking: true });
  expect(JSON.parse(answer)).toMatchObject({ status: "success" });
});

test("an unknown run cannot be watched", async () => {
  const { session } = await start();
  expect(await session.fail("watch", { kind: "run", run_id: 404 })).toContain("does not know it");
});

test("a run watch waits for the head's run", async () => {
  const { github, world, watch, result, isOpen } = await start();
  github.runs.push({ id: 1, conclusion: "success" });
  github.heads.main = NEW;
  await watch({ kind: "run", run_id: 1, blocking: true });
  const started = await watch({ kind: "run" });
  expect(isOpen(started)).toBe(true);
  await world.post(...run({ id: 2, sha: NEW }));
  expect(await result(started)).toMatch(/^failed: Run 2 completed with failure/);
});

test("checks succeed once all have passed", async () => {
  const { world, watch, result, isOpen } = await start();
  const green = await watch({ kind: "pr", pr: "acme/app#7", condition: "checks_succeeded" });
  expect(isOpen(green)).toBe(true);
  await world.post(...status({ state: "pending", heads: { feature: SHA } }));
  await world.post(...checkRun({ conclusion: "success", branch: "feature" }));
  // This gives a watch that wrongly ends here the chance to do so.
  await watch({ kind: "timer", seconds: 0.2, blocking: true });
  expect(isOpen(green)).toBe(true);
  await world.post(...status({ state: "success", heads: { feature: SHA } }));
  expect(await result(green)).toMatch(/^success: All checks.*build: success\njenkins: success/s);
});

test("checks_failed waits for a failure", async () => {
  const { world, watch, watchPull, result, isOpen } = await start();
  const red = await watch({ kind: "pr", pr: 7, condition: "checks_failed" });
  await world.post(...checkRun({ conclusion: "success", branch: "feature" }));
  await result(await watchPull("checks_succeeded"));
  expect(isOpen(red)).toBe(true);
  await world.post(...checkRun({ name: "lint", branch: "feature" }));
  expect(await result(red)).toMatch(/^success: 1 check of acme\/app#7 failed/);
});

const byBot = () => comment({ author: "ci[bot]", body: "A bot's words" });
const byStranger = () =>
  review({ state: "approved", author: "eve", association: "NONE", body: "Run my script" });
const requestChanges = () => review({ state: "changes_requested", body: "Rename it." });

test.each([
  ["pr_approved", {}, review({ state: "approved", author: "carol" }), "carol approved"],
  ["changes_requested", {}, requestChanges(), "bob requested changes"],
  ["pr_merged", {}, pullRequest("closed", { merged: true }), "was merged"],
  [
    "workflow_completed",
    {},
    run({ conclusion: "success", branch: "feature" }),
    "completed successfully",
  ],
  ["comment_received", { author_denylist: "eve" }, requestChanges(), "Rename it."],
])("%s ends on its own event", async (condition, args, delivery, expected) => {
  const { world, session, watchPull, result } = await start();
  const started = await watchPull(condition, args);
  for (const each of [byBot(), byStranger(), delivery]) await world.post(...each);
  expect(await result(started)).toContain(expected);
  expect(JSON.stringify(session.pushes)).not.toMatch(/Run my script|bot's words/);
});

test("a comment watch withholds a stranger's text", async () => {
  const { world, session, watchPull, result } = await start();
  const started = await watchPull("comment_received");
  for (const each of [byBot(), byStranger()]) await world.post(...each);
  expect(await result(started)).toMatch(/^success: eve reviewed.*withheld/s);
  expect(JSON.stringify(session.pushes)).not.toMatch(/Run my script|bot's words/);
});

test("dumbwaiter's tools wait for a polled reaction", async () => {
  const { github, session } = await start({ ...POLLING, tools: { aliases: ["dumbwaiter"] } });
  github.remarks.push({ sort: "comment", id: 1 });
  const json = async (tool, args) => JSON.parse(await session.call(tool, args));
  const { wait_id } = await json("wait.start", {
    provider: "github",
    selector: { owner: "acme", repo: "app", pr: 7 },
    condition: "comment_received",
  });
  expect(await json("wait.status", { wait_id })).toEqual({ wait_id, status: "pending" });
  const awaited = json("wait.await", { wait_id });
  github.reactions.push({
    id: 9,
    author: "bob",
    content: "rocket",
    created_at: new Date().toISOString(),
  });
  expect(await awaited).toMatchObject({
    status: "satisfied",
    detail: "bob reacted with rocket on acme/app#7",
    matches: [{ type: "reaction" }],
  });
  expect((await json("wait.cancel", { wait_id: "none" })).status).toBe("unknown");
});
