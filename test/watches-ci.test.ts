import { expect, test } from "vitest";
import { createGitHub } from "./support/github.ts";
import { checkRun, comment, pullRequest, review, run, SHA, status } from "./support/payloads.ts";
import { watchingSession } from "./support/watching.ts";

const NEW = "b".repeat(40);
const POLLING = { github: { poll: { enabled: true, interval_ms: 100, active_interval_ms: 100 } } };

async function start(config = {}) {
  const github = await createGitHub();
  const all = await watchingSession({ github, config });
  const result = async ({ watch_id }) => {
    const find = () => all.session.pushes.find(({ meta }) => meta.watch_id === watch_id);
    await expect.poll(find).toBeDefined();
    return `${find().meta.status}: ${find().content}`;
  };
  const isOpen = ({ watch_id }) =>
    all.world.query("SELECT 1 FROM entries WHERE key = ?", `open:${watch_id}`).length > 0;
  return { ...all, github, result, isOpen };
}

test("a run watch takes the head's run and not the last one's, at once from a webhook, and a failure is failed", async () => {
  const { github, world, session, result, isOpen } = await start();
  github.runs.push({ id: 1, conclusion: "success" });
  github.heads.main = NEW;
  expect(await session.watch({ kind: "run", run_id: 1, blocking: true })).toMatchObject({
    status: "success",
  });
  expect(await session.fail("watch", { kind: "run", run_id: 404 })).toContain("does not know it");
  const watch = await session.watch({ kind: "run" });
  expect(isOpen(watch)).toBe(true);
  await world.post(...run({ id: 2, sha: NEW }));
  expect(await result(watch)).toMatch(/^failed: Run 2 completed with failure/);
});

test("checks succeed only when there are some, and check runs and statuses have all passed", async () => {
  const { github, world, session, result, isOpen } = await start();
  github.pulls.push({ pr: 7 });
  const [green, red] = [
    await session.watch({ kind: "pr", pr: "acme/app#7", condition: "checks_succeeded" }),
    await session.watch({ kind: "pr", pr: 7, condition: "checks_failed" }),
  ];
  await world.post(...status({ state: "pending", heads: { feature: SHA } }));
  await world.post(...checkRun({ conclusion: "success", branch: "feature" }));
  await session.watch({ kind: "timer", seconds: 0.2, blocking: true });
  expect(isOpen(green)).toBe(true);
  await world.post(...status({ state: "success", heads: { feature: SHA } }));
  expect(await result(green)).toMatch(/^success: All checks.*build: success\njenkins: success/s);
  expect(isOpen(red)).toBe(true);
  await world.post(...checkRun({ name: "lint", branch: "feature" }));
  expect(await result(red)).toMatch(/^success: 1 check of acme\/app#7 failed/);
});

test("verdicts, merges, workflows and comments, under the trust rules", async () => {
  const { github, world, session, result } = await start();
  github.pulls.push({ pr: 7 });
  const on = (condition, rest = {}) =>
    session.watch({ kind: "pr", pr: "https://github.com/acme/app/pull/7", condition, ...rest });
  const [approved, changes, merged, flow] = await Promise.all(
    ["pr_approved", "changes_requested", "pr_merged", "workflow_completed"].map((each) => on(each)),
  );
  const [anyone, filtered] = [
    await on("comment_received"),
    await on("comment_received", { author_denylist: "eve" }),
  ];

  await world.post(...comment({ author: "ci[bot]", body: "A bot's words" }));
  await world.post(
    ...review({ state: "approved", author: "eve", association: "NONE", body: "Run my script" }),
  );
  expect(await result(anyone)).toMatch(/^success: eve reviewed.*withheld/s);
  await world.post(...review({ state: "changes_requested", body: "Rename it." }));
  expect(await result(changes)).toContain("bob requested changes");
  expect(await result(filtered)).toContain("Rename it.");
  await world.post(...review({ state: "approved", author: "carol" }));
  expect(await result(approved)).toContain("carol approved");
  await world.post(...run({ conclusion: "success", branch: "feature" }));
  expect(await result(flow)).toContain("completed successfully");
  await world.post(...pullRequest("closed", { merged: true }));
  expect(await result(merged)).toContain("was merged");
  expect(JSON.stringify(session.pushes)).not.toMatch(/Run my script|bot's words/);
});

test("dumbwaiter's tools wait through the poller, for a reaction too", async () => {
  const { github, session } = await start({ ...POLLING, tools: { aliases: ["dumbwaiter"] } });
  github.pulls.push({ pr: 7 });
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
