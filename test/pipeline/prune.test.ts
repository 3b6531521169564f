import { expect, test } from "vitest";
import { pruneStep } from "../../src/pipeline/prune.ts";
import { createPipeline } from "../support/pipeline.ts";

const DAY = 86_400_000;

async function withRetention() {
  const pipeline = await createPipeline();
  return {
    ...pipeline,
    pruneAfter(ms) {
      pipeline.store.advance(ms);
      return pruneStep(pipeline.store, { maxAgeMs: 7 * DAY, maxBytes: 1000 });
    },
    stored: () => pipeline.store.reports.recent(1000),
  };
}

test("nothing young is pruned", async () => {
  const { emit, pruneAfter } = await withRetention();
  emit();
  expect(pruneAfter(7 * DAY)).toBe(0);
});

test("every table is pruned, and counted", async () => {
  const { join, emit, push, confirm, admission, pruneAfter, stored } = await withRetention();
  join("a");
  const id = emit({}, { headers: {}, body: Buffer.alloc(1) });
  push("a");
  confirm("a", id);
  admission.transaction.set("brief", 1, DAY);
  expect([pruneAfter(8 * DAY), pruneAfter(0), stored()]).toEqual([4, 0, []]);
});

test("one step deletes 500 events at most", async () => {
  const { emit, pruneAfter } = await withRetention();
  for (let count = 0; count < 501; count++) emit({ ignored: "noise" });
  expect([pruneAfter(8 * DAY), pruneAfter(0)]).toEqual([500, 1]);
});

test("unseen events leave a gap", async () => {
  const { emit, admission, store, pruneAfter, stored } = await withRetention();
  admission.transaction.withdraw(emit({ kind: "review" }), "too late");
  store.advance(DAY);
  emit();
  store.advance(DAY);
  emit();
  pruneAfter(8 * DAY);
  expect(stored()).toMatchObject([
    {
      source: "el",
      kind: "gap",
      state: "held",
      reason: "gathering related events for 1 s",
      title: "Gap: 3 events from 2026-03-01 to 2026-03-03 left the log unseen",
      text: "They were: 1 review, 2 note.",
    },
  ]);
});

test("a gap of expired events wakes nobody", async () => {
  const { emit, admission, pruneAfter, stored } = await withRetention();
  admission.transaction.withdraw(emit(), "too late");
  pruneAfter(8 * DAY);
  expect(stored()).toMatchObject([
    { kind: "gap", state: "ignored", reason: "no session had taken them (1 note)" },
  ]);
});

test("an unseen gap leaves no other", async () => {
  const { emit, pruneAfter, stored } = await withRetention();
  emit();
  pruneAfter(8 * DAY);
  pruneAfter(8 * DAY);
  expect(stored()).toEqual([]);
});
