import { randomUUID } from "node:crypto";
import { Role, TaskState } from "@a2a-js/sdk";
import { ClientFactory } from "@a2a-js/sdk/client";
import { expect, test } from "vitest";
import { ask } from "./support/ipc.ts";
import { createWorld } from "./support/world.ts";

const KEY = { serviceParameters: { Authorization: "Bearer a-key-for-tests" } };
const saying = (value, configuration = undefined) => ({
  message: {
    messageId: randomUUID(),
    role: Role.ROLE_USER,
    parts: [{ content: { $case: "text", value } }],
  },
  configuration,
});

test("the SDK's client completes, streams, reads and cancels tasks", async () => {
  const world = await createWorld({ env: { IPC_API_KEY: "a-key-for-tests" } });
  await world.serve();
  const session = await world.session();
  const client = await new ClientFactory().createFromUrl(world.url);
  await expect(client.sendMessage(saying("Let me in"))).rejects.toThrow(/401|unauthorized/);

  const answered = client.sendMessage(saying("What is 6 × 7?"), KEY);
  const { content, meta } = await session.next();
  expect(content).toContain("<untrusted>\nWhat is 6 × 7?");
  await session.call("reply", { event_id: meta.event_id, text: "42" });
  const task = await answered;
  expect(task.status.state).toBe(TaskState.TASK_STATE_COMPLETED);
  expect((await client.getTask({ id: task.id }, KEY)).artifacts[0].parts[0].content.value).toBe(
    "42",
  );
  await expect(client.cancelTask({ id: task.id }, KEY)).rejects.toThrow(/has ended/);
  await expect(client.getTask({ id: "none" }, KEY)).rejects.toThrow(/not found/);

  const updates = [];
  const streaming = (async () => {
    for await (const { payload } of client.sendMessageStream(saying("Count"), KEY))
      updates.push(payload.value);
  })();
  const { event_id } = (await session.next()).meta;
  await session.call("reply", { event_id, text: "1, ", done: false });
  await expect.poll(() => updates.some(({ artifact }) => artifact)).toBe(true);
  await session.call("reply", { event_id, text: "2" });
  await streaming;
  expect(updates.flatMap(({ artifact }) => artifact?.parts[0].content.value ?? [])).toEqual([
    "1, ",
    "2",
  ]);
  expect(updates.at(-1).status.state).toBe(TaskState.TASK_STATE_COMPLETED);

  const slow = await client.sendMessage(saying("Take your time", { returnImmediately: true }), KEY);
  const begun = (await session.next()).meta.event_id;
  await session.call("ack", { event_id: begun });
  expect((await client.cancelTask({ id: slow.id }, KEY)).status.state).toBe(
    TaskState.TASK_STATE_CANCELED,
  );
  expect((await session.next()).meta.kind).toBe("task_cancelled");
  expect(await session.fail("reply", { event_id: begun, text: "Done" })).toContain("cancelled");

  const old = await ask(
    `${world.url}/a2a`,
    { jsonrpc: "2.0", id: "x", method: "message/send" },
    KEY.serviceParameters,
  );
  expect(old.json).toMatchObject({ id: "x", error: { code: -32009 } });
});

test("a task goes to one of the sessions in its channel, and fails if that one ends after reading it", async () => {
  const world = await createWorld({ env: { IPC_API_KEY: "a-key-for-tests", IPC_CHANNELS: "a2a" } });
  await world.serve();
  const sessions = await Promise.all([world.session(), world.session()]);
  const client = await new ClientFactory().createFromUrl(world.url);
  const { id } = await client.sendMessage(saying("Only once", { returnImmediately: true }), KEY);
  await expect.poll(() => sessions.some(({ pushes }) => pushes.length > 0)).toBe(true);
  const [other, taker] = sessions.toSorted((a, b) => a.pushes.length - b.pushes.length);
  await taker.call("ack", { event_id: taker.pushes[0].meta.event_id });
  await taker.kill();
  await expect
    .poll(async () => (await client.getTask({ id }, KEY)).status.state)
    .toBe(TaskState.TASK_STATE_FAILED);
  expect(other.pushes).toEqual([]);
});
