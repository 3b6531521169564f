import { expect, test } from "vitest";
import { createStore } from "../support/store.ts";

/** Three requests of 100 bytes each, received at the times 1, 2 and 3. */
async function withRequests() {
  const { requests } = await createStore();
  for (const at of [1, 2, 3]) requests.add({ headers: {}, body: Buffer.alloc(98) }, at);
  return { requests, kept: () => [1, 2, 3].filter((id) => requests.get(id)) };
}

const refusal = (fields) => ({ source: "s", reason: "no", status: 401, count: 1, ...fields });

test.each([
  [0, 300, 9, [1, 2, 3]],
  [0, 299, 9, [2, 3]],
  [3, 300, 9, [3]],
  [9, 0, 1, [2, 3]],
])("pruning before %i to %i bytes, %i at most, keeps %j", async (before, bytes, limit, ids) => {
  const { requests, kept } = await withRequests();
  expect([requests.prune(before, bytes, limit), kept()]).toEqual([3 - ids.length, ids]);
});

test("refusals add up by reason", async () => {
  const { requests } = await createStore();
  requests.countRefusal(refusal({ count: 2, lastAt: 1 }));
  requests.countRefusal(refusal({ lastAt: 5 }));
  requests.countRefusal(refusal({ reason: "old", lastAt: 2 }));
  expect(requests.refusals(3)).toEqual([refusal({ count: 3, lastAt: 5 })]);
});

test("only the latest 100 reasons are kept", async () => {
  const { requests } = await createStore();
  for (let at = 0; at <= 100; at++) requests.countRefusal(refusal({ reason: `${at}`, lastAt: at }));
  expect(requests.refusals(0)[0].lastAt).toBe(1);
});
