import { expect, test } from "vitest";
import { openStore } from "../../src/store/store.ts";
import { closedAfterTest, temporaryDatabase } from "../support/store.ts";

test("a write that throws is rolled back alone", async () => {
  const store = closedAfterTest(await openStore(temporaryDatabase(), undefined));
  const space = store.entries.space("test");
  const failing = store.write(() => {
    space.set("undone", 1);
    throw new Error("halfway");
  });
  const neighbour = store.write(() => space.set("kept", 2));
  await expect(failing).rejects.toThrow("halfway");
  await neighbour;
  expect(space.list("")).toEqual([2]);
});
