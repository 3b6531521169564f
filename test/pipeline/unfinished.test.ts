import { expect, test } from "vitest";
import { markSeen } from "../../src/pipeline/receipts.ts";
import { reopenUnfinished } from "../../src/pipeline/unfinished.ts";
import { channel, createPipeline } from "../support/pipeline.ts";

const version = (rank) => ({ key: "v", rank, label: rank });

/** Session a has seen an event, by this cause. */
async function seenBy(cause, draft = {}, sessions = { a: {} }) {
  const pipeline = await createPipeline();
  for (const [name, profile] of Object.entries(sessions)) pipeline.join(name, profile);
  const id = pipeline.emit(draft);
  const see = (session, each, why) =>
    markSeen(pipeline.store, session, [pipeline.event(each)], { text: "it was read", cause: why });
  see("a", id, cause);
  return { ...pipeline, id, see };
}

test.each([
  ["inbox", "ready"],
  ["prompt", "seen"],
  [undefined, "seen"],
])("seen by %s, it is %s after the session's death", async (cause, state) => {
  const { end, event, id } = await seenBy(cause);
  end("a");
  expect(event(id)).toMatchObject({ state, replayed: state === "ready" });
});

test("a failed turn makes it unseen again, and says why", async () => {
  const { store, event, id, unseenBy } = await seenBy("prompt");
  reopenUnfinished(store, "a", ["inbox", "prompt"]);
  expect(event(id)).toMatchObject({
    state: "pushed",
    reason: "a got it in a turn that never finished",
  });
  expect([unseenBy("a"), store.assignments.has("a", "queued")]).toEqual([[id], false]);
});

test("a finished turn makes it final", async () => {
  const { store, end, event, id } = await seenBy("inbox");
  store.assignments.settle("a");
  end("a");
  expect(event(id).state).toBe("seen");
});

test("settling one event leaves the others open", async () => {
  const { store, end, emit, event, id, see } = await seenBy("inbox");
  const other = emit();
  see("a", other, "inbox");
  store.assignments.settle("a", event(id).seq);
  end("a");
  expect([event(id).state, event(other).state]).toEqual(["seen", "ready"]);
});

test.each([
  ["2", "seen"],
  ["1", "ready"],
])("after version %s has come, version 1 is %s", async (rank, state) => {
  const { end, emit, event, id } = await seenBy("inbox", { version: version("1") });
  emit({ ignored: "it passed", version: version(rank) });
  end("a");
  expect(event(id).state).toBe(state);
});

test("what another member has seen stays seen", async () => {
  const member = { filter: { channels: ["ops"] } };
  const members = { a: member, b: member };
  const { end, event, id, see } = await seenBy("inbox", { to: channel("ops") }, members);
  see("b", id, undefined);
  end("a");
  expect(event(id).state).toBe("seen");
});

test("it follows a conversation that moves", async () => {
  const { join, store, newRouter, unseenBy, id } = await seenBy("inbox");
  join("b");
  newRouter().followConversation("a", store.sessions.get("b"));
  expect(unseenBy("b")).toEqual([id]);
});

test("what was seen last comes first, across a conversation's sessions", async () => {
  const { join, emit, store, id, see } = await seenBy(undefined);
  join("b");
  const [second, third] = [emit(), emit(), emit()];
  see("b", third, undefined);
  store.advance(1);
  see("b", second, undefined);
  const lastSeen = (...args) => store.assignments.lastSeen(...args).map(({ event }) => event.id);
  expect([lastSeen(["a", "b"], 9), lastSeen(["b"], 1)]).toEqual([[second, third, id], [second]]);
});
