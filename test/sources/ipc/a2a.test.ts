import { randomUUID } from "node:crypto";
import { Role, TaskState } from "@a2a-js/sdk";
import { ClientFactory } from "@a2a-js/sdk/client";
import { expect, test, vi } from "vitest";
import { createWorld } from "../../support/world.ts";

const AUTH = { Authorization: "Bearer a-key-for-tests" };
const KEY = { serviceParameters: AUTH };
const AT_ONCE = { returnImmediately: true };

const saying = (value, configuration = undefined) => ({
  message: {
    messageId: randomUUID(),
    role: Role.ROLE_USER,
    parts: [{ content: { $case: "text", value } }],
  },
  configuration,
});
const rpc = (method, params = undefined) => ({ jsonrpc: "2.0", id: "x", method, params });
const sending = (parts, { method = "SendMessage", configuration = AT_ONCE, ...fields } = {}) =>
  rpc(method, { message: { messageId: randomUUID(), parts, ...fields }, configuration });

async function start({ built = false } = {}) {
  const world = await createWorld({ env: { IPC_API_KEY: "a-key-for-tests" } });
  if (built) await world.serve();
  const session = await world.inProcessSession();
  const client = await new ClientFactory().createFromUrl(world.url);
  const post = (body, headers = {}) =>
    fetch(`${world.url}/a2a`, {
      method: "POST",
      body: typeof body === "string" ? body : JSON.stringify(body),
      headers: { ...AUTH, ...headers },
    });
  const reply = async (text) =>
    session.call("reply", { event_id: (await session.next()).meta.event_id, text });
  return { world, session, client, post, reply };
}

test("a session in another process completes a task", async () => {
  const { session, client } = await start({ built: true });
  const answered = client.sendMessage(saying("What is 6 × 7?"), KEY);
  const { content, meta } = await session.next();
  expect(content).toContain("<untrusted>\nWhat is 6 × 7?");
  await session.call("reply", { event_id: meta.event_id, text: "42" });
  const { id, status } = await answered;
  expect(status.state).toBe(TaskState.TASK_STATE_COMPLETED);
  expect((await client.getTask({ id }, KEY)).artifacts[0].parts[0].content.value).toBe("42");
  await expect(client.getTask({ id: "none" }, KEY)).rejects.toThrow(/not found/);
});

test("a task needs a key or a signature", async () => {
  const { client } = await start();
  await expect(client.sendMessage(saying("Let me in"))).rejects.toThrow(/401|unauthorized/);
});

test("a blocking call is padded until its answer", async () => {
  const { post, reply } = await start();
  const response = await post(sending([{ text: "Wait" }], { configuration: {} }));
  await reply("Done");
  expect(await response.text()).toMatch(/^ +\{.*TASK_STATE_COMPLETED/);
});

test("each reply is streamed as a piece", async () => {
  const { session, client } = await start();
  const updates = [];
  const streaming = (async () => {
    for await (const { payload } of client.sendMessageStream(saying("Count"), KEY))
      updates.push(payload.value);
  })();
  const pieces = () => updates.flatMap(({ artifact }) => artifact?.parts[0].content.value ?? []);
  const { event_id } = (await session.next()).meta;
  await session.call("reply", { event_id, text: "1, ", done: false });
  await expect.poll(pieces).toEqual(["1, "]);
  await session.call("reply", { event_id, text: "2" });
  await streaming;
  expect(pieces()).toEqual(["1, ", "2"]);
  expect(updates.at(-1).status.state).toBe(TaskState.TASK_STATE_COMPLETED);
});

test("a subscription spells out a false flag", async () => {
  const { client, post, reply } = await start();
  const { id } = await client.sendMessage(saying("Later", AT_ONCE), KEY);
  const response = await post(rpc("SubscribeToTask", { id }));
  await reply("Done");
  expect(await response.text()).toMatch(/"append":false/);
});

test("a session is told of a cancellation", async () => {
  const { session, client } = await start();
  const { id } = await client.sendMessage(saying("Take your time", AT_ONCE), KEY);
  const { event_id } = (await session.next()).meta;
  await session.call("ack", { event_id });
  expect((await client.cancelTask({ id }, KEY)).status.state).toBe(TaskState.TASK_STATE_CANCELED);
  expect((await session.next()).meta.kind).toBe("task_cancelled");
  expect(await session.fail("reply", { event_id, text: "Done" })).toContain("cancelled");
});

test("a completed task cannot be cancelled", async () => {
  const { client, reply } = await start();
  const { id } = await client.sendMessage(saying("Quick", AT_ONCE), KEY);
  await reply("Done");
  await expect(client.cancelTask({ id }, KEY)).rejects.toThrow(/has ended/);
});

test("a task fails if its one session ends", async () => {
  const { world, client } = await start();
  const join = () => world.inProcessSession({ env: { IPC_CHANNELS: "a2a" } });
  const sessions = [await join(), await join()];
  const { id } = await client.sendMessage(saying("Only once", AT_ONCE), KEY);
  await expect.poll(() => sessions.some(({ pushes }) => pushes.length > 0)).toBe(true);
  const [other, taker] = sessions.toSorted((a, b) => a.pushes.length - b.pushes.length);
  await taker.call("ack", { event_id: taker.pushes[0].meta.event_id });
  await taker.close();
  await expect
    .poll(async () => (await client.getTask({ id }, KEY)).status.state)
    .toBe(TaskState.TASK_STATE_FAILED);
  expect(other.pushes).toEqual([]);
});

test("data and URL parts arrive as text", async () => {
  const { session, post } = await start();
  await post(sending([{ data: { a: 1 } }, { url: "file.txt" }, { data: null }]));
  expect((await session.next()).content).toContain('{"a":1}\nfile.txt\nnull');
});

const INVALID_CALLS = [
  ["bad JSON", -32700, "{"],
  ["a batch", -32600, []],
  ["an unknown method", -32601, rpc("Dance")],
  ["an empty method", -32601, rpc("")],
  ["an object as text", -32602, sending([{ text: {} }])],
  ["a blank message", -32602, sending([{ text: " " }])],
  ["a fractional id's unknown task", -32001, { ...rpc("GetTask", { id: "none" }), id: 1.5 }],
  ["a stream of an unknown task", -32001, rpc("SubscribeToTask", { id: "none" })],
  ["a push notification", -32003, rpc("CreateTaskPushNotificationConfig")],
  ["ListTasks", -32004, rpc("ListTasks")],
  ["a raw part", -32005, sending([{ raw: "AA==", text: "too" }])],
  ["the extended card", -32007, rpc("GetExtendedAgentCard")],
  ["a method of version 0.3", -32009, rpc("message/send")],
  ["a header of version 0.3", -32009, rpc("GetTask"), { "a2a-version": "0.3" }],
];

test("each invalid call gets its error code", async () => {
  const { post } = await start();
  for (const [what, code, body, headers] of INVALID_CALLS) {
    const answer = await (await post(body, headers)).json();
    expect.soft(answer, what).toMatchObject({ id: body.id ?? null, error: { code } });
  }
});

test("a 61st task in a minute gets status 429", async () => {
  const { session, post } = await start();
  vi.spyOn(session.el.sources.contextOf("ipc"), "now").mockReturnValue(Date.now());
  const send = async (options) => (await post(sending([{ text: "More" }], options))).status;
  expect(await Promise.all(Array.from({ length: 60 }, () => send()))).toEqual(Array(60).fill(200));
  expect(await send({ configuration: {} })).toBe(429);
  expect(await send({ method: "SendStreamingMessage" })).toBe(429);
});
