import { expect, test } from "vitest";
import { listenTo } from "../../support/sse.ts";
import { startChat } from "./support.ts";

const time = expect.stringMatching(/^\d{4}-.*Z$/);

test("responses have exactly agentapi's fields", async () => {
  const { get, post, reply } = await startChat("agentapi", { built: true });
  expect(await (await post({ content: "hi", type: "user" })).json()).toEqual({ ok: true });
  expect(await get("/status")).toEqual({
    status: "running",
    agent_type: "claude",
    transport: "pty",
  });
  await reply("Hel", "lo");
  expect(await get("/messages")).toEqual({
    messages: [
      { id: 0, role: "user", content: "hi", time },
      { id: 1, role: "agent", content: "Hello", time },
    ],
  });
});

test("raw keystrokes are refused", async () => {
  const { post } = await startChat("agentapi");
  const response = await post({ content: "\x03", type: "raw" });
  expect(response.headers.get("content-type")).toBe("application/problem+json");
  expect(await response.json()).toEqual({
    title: "Bad Request",
    status: 400,
    detail: expect.stringContaining("keystrokes"),
  });
});

test("a message without a type gets 422", async () => {
  const { post } = await startChat("agentapi");
  expect(await (await post({ content: "hi" })).json()).toMatchObject({
    status: 422,
    errors: [{ location: "body.type" }],
  });
});

test("the event stream begins with the history", async () => {
  const { url, post, reply } = await startChat("agentapi");
  await post({ content: "hi", type: "user" });
  await reply("Hel", "lo");
  await post({ content: "more", type: "user" });
  const events = await listenTo(`${url}/events`);
  await expect
    .poll(() => events)
    .toEqual([
      { event: "message_update", data: { id: 0, role: "user", message: "hi", time } },
      { event: "message_update", data: { id: 1, role: "agent", message: "Hello", time } },
      { event: "message_update", data: { id: 2, role: "user", message: "more", time } },
      { event: "status_change", data: { status: "running", agent_type: "claude" } },
    ]);
});

test("the event stream reports a timeout", async () => {
  const { url, post } = await startChat("agentapi", { config: { chat: { timeout_ms: 300 } } });
  const events = await listenTo(`${url}/events`);
  await post({ content: "ignored", type: "user" });
  await expect
    .poll(() => events.slice(-2))
    .toEqual([
      { event: "status_change", data: { status: "stable", agent_type: "claude" } },
      {
        event: "agent_error",
        data: { message: expect.stringContaining("in time"), level: "error", time },
      },
    ]);
});
