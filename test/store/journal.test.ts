import { expect, test } from "vitest";
import { createStore, START } from "../support/store.ts";

/** Appends to each of these streams in turn, a second apart. */
async function withRecords(...streams) {
  const store = await createStore();
  const journal = store.journal("mine");
  for (const stream of streams) {
    journal.append(stream, `in ${stream}`);
    store.advance(1000);
  }
  return { store, journal, ids: (stream) => journal.read(stream, 0, 99).map(({ id }) => id) };
}

test("ids rise across streams", async () => {
  const { journal, ids } = await withRecords("a", "b", "a");
  expect([ids("a"), ids("b"), journal.lastId()]).toEqual([[1, 3], [2], 3]);
});

test("each source has its own ids", async () => {
  const { store } = await withRecords("a");
  expect(store.journal("theirs").lastId()).toBe(0);
});

test.each([
  [9, 9],
  [1, 2],
])("a wanted id of %i gives %i", async (wanted, id) => {
  const { journal } = await withRecords("a");
  expect(journal.append("a", null, wanted)).toBe(id);
});

test("reading and counting start after an id", async () => {
  const { journal } = await withRecords("a", "a", "a");
  expect([journal.read("a", 1, 1), journal.count("a", 1)]).toEqual([[{ id: 2, value: "in a" }], 2]);
});

test("a page ends at 8 MB", async () => {
  const { journal, ids } = await withRecords();
  for (let count = 0; count < 3; count++) journal.append("a", "x".repeat(4 * 1024 * 1024 - 2));
  expect(ids("a")).toEqual([1, 2]);
});

test("streams are listed latest first", async () => {
  const { journal } = await withRecords("a", "b", "b");
  const b = { stream: "b", count: 2, lastId: 3 };
  expect(journal.streams()).toEqual([b, { stream: "a", count: 1, lastId: 1 }]);
  expect(journal.streams(1)).toEqual([b]);
});

test.each([
  [{ id: 2 }, [3]],
  [{ time: START + 1000 }, [2, 3]],
])("pruning to %j leaves %j", async (until, left) => {
  const { journal, ids } = await withRecords("a", "a", "a");
  expect([journal.prune(until), ids("a")]).toEqual([3 - left.length, left]);
});

test("a pruned id is never given again", async () => {
  const { journal } = await withRecords("a");
  journal.prune({ id: 1 });
  expect([journal.streams(), journal.append("b", null)]).toEqual([[], 2]);
});
