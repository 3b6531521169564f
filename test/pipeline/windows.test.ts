import { describe, expect, test } from "vitest";
import { channel, createPipeline, repo } from "../support/pipeline.ts";
import { START } from "../support/store.ts";

async function withWindow(debounce = {}) {
  const pipeline = await createPipeline();
  return {
    ...pipeline,
    add: (draft = {}) =>
      pipeline.emit({ debounce: { key: "k", windowMs: 100, ...debounce }, ...draft }),
    closesAfter: () => pipeline.store.events.nextDue("close") - START,
  };
}

test("an event is held until its window ends", async () => {
  const { add, advance, event } = await withWindow();
  const id = add();
  advance(99);
  expect(event(id)).toMatchObject({ state: "held", reason: "gathering related events for 100 ms" });
  advance(1);
  expect(event(id)).toMatchObject({ state: "ready", batchId: id });
});

test("a window's events share a batch", async () => {
  const { add, advance, event, store } = await withWindow();
  const ids = [add(), add()];
  advance(100);
  const { batchId } = event(ids[0]);
  expect(batchId).toMatch(/^bt_/);
  expect(store.events.named(batchId).map(({ id }) => id)).toEqual(ids);
});

test("another key is another batch", async () => {
  const { add, advance, event } = await withWindow();
  const ids = [add(), add({ debounce: { key: "other", windowMs: 100 } })];
  advance(100);
  expect(ids.map((id) => event(id).batchId)).toEqual(ids);
});

test("a window counts from its first event", async () => {
  const { add, advance, closesAfter } = await withWindow();
  add();
  advance(60);
  add();
  expect(closesAfter()).toBe(100);
});

test("a window of 0 ms gathers nothing", async () => {
  const { add, history } = await withWindow({ windowMs: 0 });
  expect(history(add())[0]).toMatchObject({ reason: "received", code: "received" });
});

test.each([
  [1000, 160],
  [130, 130],
])("sliding up to %i ms, it closes after %i", async (slideUpToMs, ms) => {
  const { add, advance, closesAfter } = await withWindow({ slideUpToMs });
  add();
  advance(60);
  add();
  expect(closesAfter()).toBe(ms);
});

test("a full window closes early", async () => {
  const { add, event } = await withWindow({ maxEvents: 3 });
  const ids = [add(), add()];
  expect(event(ids[0]).state).toBe("held");
  ids.push(add());
  expect(new Set(ids.map((id) => event(id).state))).toEqual(new Set(["ready"]));
});

test("a source sees what its window holds", async () => {
  const { add, admission } = await withWindow();
  const id = add();
  expect(admission.transaction.held("k")).toMatchObject([{ id }]);
});

describe("a cooldown", () => {
  test("does not delay the first window", async () => {
    const { add, closesAfter } = await withWindow({ cooldownMs: 1000 });
    add();
    add();
    expect(closesAfter()).toBe(100);
  });

  test.each([
    [100, 1100],
    [700, 1100],
    [1050, 1150],
  ])("holds an event from %i ms until %i", async (arrivesAfter, ms) => {
    const { add, advance, closesAfter } = await withWindow({ cooldownMs: 1000 });
    add();
    advance(arrivesAfter);
    add();
    expect(closesAfter()).toBe(ms);
  });

  test("outranks a full window", async () => {
    const { add, event } = await withWindow({ cooldownMs: 1000, maxEvents: 1 });
    expect(event(add()).state).toBe("held");
  });

  test("lasts no longer after the clock is set back", async () => {
    const { add, advance, closesAfter } = await withWindow({ cooldownMs: 1000 });
    add();
    advance(100);
    advance(-5000);
    add();
    expect(closesAfter()).toBe(-4900 + 1000);
  });
});

describe("audiences in one window", () => {
  const session = (id, dir = undefined) => ({ type: "session", session: id, dir });
  const ops = (details = {}) => channel("ops", details);

  async function shareABatch(first, second) {
    const { add, advance, event, join } = await withWindow();
    join("running");
    const ids = [add({ to: first }), add({ to: second })];
    advance(100);
    return event(ids[0]).batchId === event(ids[1]).batchId;
  }

  test.each([
    ["two channels", channel("red"), channel("blue")],
    ["two addressees in a channel", ops({ only: "a" }), ops({ only: "b" })],
    ["two fallbacks", ops({ fallbackAgent: false }), ops()],
    ["one reader and all", ops({ one: true }), ops()],
    ["a session's message and a script's", ops({ from: "running" }), ops({ from: "script" })],
    ["two sessions", session("a"), session("b")],
    ["two heirs", session("a", "/x"), session("a")],
    ["a channel and a repository", ops(), repo()],
    ["a repository and a session", repo(), session("a")],
    ["a session and a channel", session("a"), ops()],
    ["two repositories", repo(), repo({ repo: "acme/other" })],
    ["two hosts", repo(), repo({ host: "gitlab.com" })],
    ["two branches", repo({ branch: "a" }), repo({ branch: "b" })],
    ["a branch and none", repo({ branch: "a" }), repo()],
    ["a branch and a fork's", repo({ branch: "a" }), repo({ branch: "a", fork: "x/app" })],
    ["two pull requests", repo({ pr: "1" }), repo({ pr: "2" })],
    ["two commits", repo({ sha: "1" }), repo({ sha: "2" })],
    ["an opt-in and none", repo({ optIn: "pr_merged" }), repo()],
  ])("%s are kept apart", async (_name, first, second) => {
    expect(await shareABatch(first, second)).toBe(false);
  });

  test.each([
    ["the default channel and its name", undefined, channel("test")],
    ["two scripts' messages", ops({ from: "a" }), ops({ from: "b" })],
    ["both names of the fallback", ops({ beyond: "a" }), ops({ fallbackAgent: "a" })],
    ["one session", session("a"), session("a")],
    ["two spellings of a repository", repo(), repo({ repo: "Acme/App" })],
    [
      "a pull request with and without its branch",
      repo({ pr: "1" }),
      repo({ pr: "1", branch: "a" }),
    ],
    ["a branch's two commits", repo({ branch: "a", sha: "1" }), repo({ branch: "a", sha: "2" })],
    ["a commit with and without its pull request", repo({ sha: "1", pr: "1" }), repo({ sha: "1" })],
  ])("%s share a batch", async (_name, first, second) => {
    expect(await shareABatch(first, second)).toBe(true);
  });
});
