import { expect, test } from "vitest";
import { watchingSession } from "../../support/watching.ts";

const start = () => watchingSession({ inProcess: true });
const FLAG = { kind: "file", path: "flag" };

test("a watch returns at once and shows in status", async () => {
  const { session } = await start();
  expect(await session.watch(FLAG)).toEqual({
    watch_id: "file-1",
    resource: "watch://file-1",
    status: "watching",
  });
  expect(await session.call("status")).toContain("file-1 waits for");
});

test("an ended watch updates its resource", async () => {
  const { session, put } = await start();
  await session.watch(FLAG);
  put("flag");
  await session.next();
  const uri = "watch://file-1";
  const [{ text }] = (await session.client.readResource({ uri })).contents;
  expect(JSON.parse(text)).toMatchObject({ status: "fulfilled", tool_name: "watch" });
  await expect
    .poll(() => session.notifications)
    .toContainEqual(
      expect.objectContaining({ method: "notifications/resources/updated", params: { uri } }),
    );
});

test("a blocking watch's result is not pushed too", async () => {
  const { session } = await start();
  const timer = { kind: "timer", seconds: 0.05 };
  expect(await session.watch({ ...timer, blocking: "true" })).toMatchObject({ status: "success" });
  const { watch_id } = await session.watch(timer);
  await session.next();
  expect(session.pushes).toMatchObject([{ meta: { watch_id } }]);
});

test("a timeout is pushed", async () => {
  const { session } = await start();
  await session.watch({ ...FLAG, timeout_seconds: 0.1 });
  expect((await session.next()).content).toMatch(/^Timed out after 100 ms/);
});

test("cancel_watch ends a watch once", async () => {
  const { session } = await start();
  const { watch_id } = await session.watch(FLAG);
  expect(JSON.parse(await session.call("cancel_watch", { watch_id }))).toEqual({
    watch_id,
    status: "cancelled",
  });
  expect(await session.call("cancel_watch", { watch_id })).toContain("already completed");
});

test.each([
  ["another kind's argument", { kind: "port", path: "x" }, /port is required; it has no path/],
  ["a command", { kind: "once", command: "true" }, /kind/],
  ["a blocking persistent watch", { ...FLAG, blocking: true, persistent: true }, /cannot be both/],
  ["a blocking webhook", { kind: "webhook", blocking: true }, /cannot block/],
])("watch refuses %s", async (_name, args, message) => {
  const { session } = await start();
  expect(await session.fail("watch", args)).toMatch(message);
});
