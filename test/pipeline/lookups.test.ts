import { expect, test } from "vitest";
import { recordLookupFailure } from "../../src/pipeline/lookups.ts";
import { createPipeline } from "../support/pipeline.ts";
import { START } from "../support/store.ts";

const FOUND = { kind: "found", title: "Found it" };

async function withPending(draft = {}) {
  const pipeline = await createPipeline();
  const raw = { headers: {}, body: Buffer.alloc(0) };
  const id = pipeline.emit({ pending: "asking", data: 1, ...draft }, raw);
  const complete = (emission) => pipeline.admission.complete(pipeline.event(id), emission);
  const fail = (failure = {}) =>
    recordLookupFailure(pipeline.store, pipeline.event(id), {
      cause: "it is down",
      earlierFailures: 0,
      giveUpAfterMs: 5000,
      ...failure,
    });
  return { ...pipeline, id, complete, fail };
}

test.each([
  [undefined, START],
  [300, START + 300],
])("with afterMs %s, a look-up is due at %i", async (afterMs, dueAt) => {
  const { id, event, store } = await withPending({ afterMs });
  expect(event(id)).toMatchObject({ state: "held", reason: "asking", data: 1 });
  expect(store.events.nextDue("resolve")).toBe(dueAt);
});

test("the first draft takes the event's place", async () => {
  const { id, event, complete, routeDue } = await withPending();
  complete(FOUND);
  routeDue();
  expect(event(id)).toMatchObject({ ...FOUND, state: "ready" });
});

test("further drafts share its request", async () => {
  const { complete, store } = await withPending();
  complete([FOUND, { ...FOUND, key: "k" }, { ...FOUND, key: "k" }]);
  expect(store.reports.recent(9).map(({ requestId }) => requestId)).toEqual([1, 1]);
});

test("no draft leaves it ignored", async () => {
  const { id, event, complete } = await withPending();
  complete([]);
  expect(event(id)).toMatchObject({ state: "ignored", reason: "there is nothing to report" });
});

test("a duplicate result leaves it ignored", async () => {
  const { id, event, complete, emit } = await withPending();
  const original = emit({ key: "k" });
  complete({ ...FOUND, key: "k" });
  expect(event(id)).toMatchObject({ state: "ignored", reason: `it is the same as ${original}` });
});

test("its own key is no duplicate", async () => {
  const { id, event, complete } = await withPending({ key: "k" });
  complete({ ...FOUND, key: "k" });
  expect(event(id)).toMatchObject({ state: "held", title: "Found it" });
});

test("a result does not revive a withdrawn event", async () => {
  const { id, event, complete, admission } = await withPending();
  admission.transaction.withdraw(id, "too late");
  complete(FOUND);
  expect(event(id)).toMatchObject({ state: "expired", title: "A note" });
});

test("a result for a pruned event is dropped", async () => {
  const { id, event, admission, store } = await withPending();
  const pending = event(id);
  store.events.delete(pending.seq);
  admission.complete(pending, FOUND);
  expect(event(id)).toBeUndefined();
});

test.each([
  [0, 1000],
  [3, 8000],
  [30, 600_000],
])("after %i earlier failures it waits %i ms", async (earlierFailures, ms) => {
  const { id, event, fail, store } = await withPending();
  expect(fail({ earlierFailures })).toBe(true);
  expect(store.events.nextDue("resolve")).toBe(START + ms);
  expect(event(id).reason).toBe("its look-up failed and will be tried again: it is down");
});

test("a look-up is given up in time", async () => {
  const { id, event, fail, advance } = await withPending();
  advance(5000);
  expect(fail()).toBe(false);
  expect(event(id)).toMatchObject({
    state: "expired",
    reason: "its look-up kept failing: it is down",
  });
});
