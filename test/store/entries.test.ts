import { expect, test } from "vitest";
import { createStore } from "../support/store.ts";

async function withSpace() {
  const store = await createStore();
  return { store, space: store.entries.space("mine") };
}

test.each([
  [{ a: [1] }, { a: [1] }],
  [false, false],
  [undefined, null],
])("%j is read back as %j", async (value, read) => {
  const { space } = await withSpace();
  space.set("key", "earlier");
  space.set("key", value);
  expect(space.get("key")).toEqual(read);
});

test("a deleted key has no value", async () => {
  const { space } = await withSpace();
  space.set("key", 1);
  space.delete("key");
  expect(space.get("key")).toBeUndefined();
});

test("spaces are apart", async () => {
  const { store, space } = await withSpace();
  space.set("key", 1);
  expect(store.entries.space("theirs").list("")).toEqual([]);
});

test("a prefix lists its values in key order", async () => {
  const { space } = await withSpace();
  for (const key of ["b:😀", "a", "b:1", "c"]) space.set(key, key);
  expect(space.list("b:")).toEqual(["b:1", "b:😀"]);
});

test("a value lives for its time", async () => {
  const { store, space } = await withSpace();
  space.set("key", 1, 100);
  store.advance(99);
  expect(space.get("key")).toBe(1);
  store.advance(1);
  expect([space.get("key"), space.list("")]).toEqual([undefined, []]);
});

test("pruning takes only what has expired", async () => {
  const { store, space } = await withSpace();
  for (const [key, ttlMs] of [["a", 1], ["b", 1], ["c", 9], ["d"]]) space.set(key, key, ttlMs);
  store.advance(5);
  expect([store.entries.prune(1), store.entries.prune(9)]).toEqual([1, 1]);
  expect(space.list("")).toEqual(["c", "d"]);
});
