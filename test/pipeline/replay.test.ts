import { expect, test, vi } from "vitest";
import { replay } from "../../src/pipeline/replay.ts";
import { createPipeline, repo } from "../support/pipeline.ts";

async function withSession() {
  const pipeline = await createPipeline();
  pipeline.join("a");
  const commit = vi.fn(async (work) => work(pipeline.newRouter()));
  return { ...pipeline, commit, replay: (id) => replay(pipeline.store, commit, id) };
}

test("a seen event comes again under its id", async () => {
  const { emit, confirm, replay, push, history } = await withSession();
  const id = emit();
  confirm("a", id);
  expect(await replay(id)).toMatchObject([{ id, state: "ready" }]);
  expect(push("a")).toMatchObject([{ meta: { event_id: id, replayed: "true" } }]);
  expect(history(id)).toContainEqual(
    expect.objectContaining({ from: "seen", state: "held", reason: "a replay was asked for" }),
  );
});

test("a replay is synced to disk", async () => {
  const { emit, replay, commit } = await withSession();
  await replay(emit());
  expect(commit).toHaveBeenCalledWith(expect.any(Function), { durable: true });
});

test("a replay is routed afresh", async () => {
  const { emit, join, replay, unseenBy } = await withSession();
  const id = emit();
  join("b", { listens: true });
  await replay(id);
  expect([unseenBy("a"), unseenBy("b")]).toEqual([[], [id]]);
});

test("an event that arrived stale can be replayed", async () => {
  const { emit, replay } = await withSession();
  const run = (rank) => emit({ to: repo(), version: { key: "k", rank, label: rank } });
  run("2");
  expect(await replay(run("1"))).toMatchObject([{ state: "ready" }]);
});

test.each([
  ["held", { to: repo(), debounce: { key: "k", windowMs: 1 } }],
  ["ignored", { ignored: "noise" }],
])("an event that is %s cannot be", async (state, draft) => {
  const { emit, replay } = await withSession();
  await expect(replay(emit(draft))).rejects.toMatchObject({
    code: "conflict",
    message: expect.stringContaining(`It is ${state}`),
  });
});

test("an unknown id is an error", async () => {
  const { replay } = await withSession();
  await expect(replay("ev_none")).rejects.toMatchObject({
    code: "not_found",
    message: "No event has the id ev_none. `el events` lists them.",
  });
});
