import { readFileSync } from "node:fs";
import { join } from "node:path";
import OpenAI from "openai";
import { expect, test } from "vitest";
import { rawRequest } from "./support/http.ts";
import { listenTo } from "./support/sse.ts";
import { createWorld, freePort } from "./support/world.ts";

async function start({ args = undefined, env = () => ({}), config = {} }) {
  const port = String(await freePort());
  const world = await createWorld({ config, env: env(port) });
  const open = () => world.session({ args: args && ["agent-http", "--port", port, ...args] });
  const session = await open();
  const url = `http://127.0.0.1:${port}`;
  const get = async (path) => (await fetch(url + path)).json();
  const post = (body, headers = { "content-type": "application/json" }) =>
    fetch(`${url}/message`, {
      method: "POST",
      body: typeof body === "string" ? body : JSON.stringify(body),
      headers,
    });
  const reply = async (text, done = undefined) => {
    const push = await session.next();
    await session.call("reply", { event_id: push.meta.event_id, text, done });
    return push;
  };
  return { world, session, open, url, get, post, reply };
}

test("agent-http: messages queue past the push limit, each gets its own answer, and the history outlives the session", async () => {
  const { session, open, url, get, post, reply } = await start({
    args: [],
    config: { delivery: { max_pushes_per_minute: 1 } },
  });
  const events = await listenTo(`${url}/events`);
  expect(await (await post({ content: "first" })).json()).toEqual({ ok: true, chat_id: "1" });
  expect(await (await post("second", {})).json()).toEqual({ ok: true, chat_id: "2" });
  expect(await (await post({ content: " " })).json()).toEqual({ error: "empty message" });
  const { meta } = await reply("one, ", false);
  expect([await get("/status"), session.pushes.length]).toEqual([{ status: "running" }, 1]);
  await session.call("reply", { event_id: meta.event_id, text: "whole" });
  expect((await reply("two")).content).toMatch(/\nsecond$/);
  expect(await session.fail("reply", { event_id: meta.event_id, text: "more" })).toContain(
    "whole answer",
  );
  await expect
    .poll(() => events.map(({ data }) => data.content ?? data.status))
    .toEqual(["stable", "first", "running", "second", "one, ", "whole", "two", "stable"]);

  await post("third", {});
  await expect.poll(() => events.at(-1).data.status).toBe("running");
  await session.kill("SIGINT");
  expect(events.at(-1)).toMatchObject({
    event: "error",
    data: { error: expect.stringContaining("ended") },
  });
  await open();
  await expect
    .poll(() => get("/messages"))
    .toMatchObject([
      { role: "user" },
      { role: "assistant" },
      { content: "whole" },
      {},
      {},
      { content: "third", error: expect.stringContaining("ended") },
    ]);
});

test("a foreign Host or Origin and a proxy are refused without the key, and so is binding beyond loopback", async () => {
  const { world, url } = await start({ env: (port) => ({ CLAUDE_HTTP_PORT: port }) });
  const status = async (headers) =>
    (await rawRequest(`${url}/status`, { method: "GET", headers })).status;
  const foreign = [
    { host: "evil.example" },
    { origin: "https://evil.example" },
    { "x-forwarded-for": "1.2.3.4" },
  ];
  expect(await Promise.all([{}, ...foreign].map(status))).toEqual([200, 403, 403, 403]);
  expect(
    await (await world.session({ env: { CLAUDE_HTTP_HOST: "192.0.2.1" } })).call("status"),
  ).toContain("needs a key");
  world.write(".env", "CLAUDE_HTTP_API_KEY=a-key");
  expect(
    await Promise.all(
      [{}, foreign[2], { ...foreign[2], authorization: "Bearer a-key" }].map(status),
    ),
  ).toEqual([401, 403, 200]);
});

test("agentapi has exactly the fields of its schemas, refuses keystrokes, and reports a timeout", async () => {
  const { session, url, get, post, reply } = await start({
    args: ["--dialect", "agentapi"],
    config: { chat: { timeout_ms: 1500 } },
  });
  const time = expect.stringMatching(/^\d{4}-.*Z$/);
  expect(await (await post({ content: "hi", type: "user" })).json()).toEqual({ ok: true });
  expect(await get("/status")).toEqual({
    status: "running",
    agent_type: "claude",
    transport: "pty",
  });
  const { meta } = await reply("Hel", false);
  await session.call("reply", { event_id: meta.event_id, text: "lo" });
  expect(await get("/messages")).toEqual({
    messages: [
      { id: 0, role: "user", content: "hi", time },
      { id: 1, role: "agent", content: "Hello", time },
    ],
  });

  const raw = await post({ content: "\x03", type: "raw" });
  expect([raw.headers.get("content-type"), await raw.json()]).toEqual([
    "application/problem+json",
    { title: "Bad Request", status: 400, detail: expect.stringContaining("keystrokes") },
  ]);
  expect(await (await post({ content: "hi" })).json()).toMatchObject({
    status: 422,
    errors: [{ location: "body.type" }],
  });

  await post({ content: "ignored", type: "user" });
  const events = await listenTo(`${url}/events`);
  await expect
    .poll(() => events.slice(1))
    .toEqual([
      { event: "message_update", data: { id: 1, role: "agent", message: "Hello", time } },
      { event: "message_update", data: { id: 2, role: "user", message: "ignored", time } },
      { event: "status_change", data: { status: "running", agent_type: "claude" } },
      { event: "status_change", data: { status: "stable", agent_type: "claude" } },
      {
        event: "agent_error",
        data: { message: expect.stringContaining("in time"), level: "error", time },
      },
    ]);
});

const openaiEnv = (more) => (port) => ({
  OPENAI_COMPAT_PORT: port,
  OPENAI_COMPAT_API_KEY: "a-key-for-tests",
  ...more,
});
const clientFor = (url, apiKey = "a-key-for-tests") => new OpenAI({ baseURL: `${url}/v1`, apiKey });
const user = (content) => ({ role: "user", content });

test("OpenAI's client gets answers whole and streamed, and history is sent once", async () => {
  const { world, session, url, reply } = await start({
    env: openaiEnv({ OPENAI_COMPAT_MODEL: "mine", OPENAI_COMPAT_LOG_LEVEL: "info" }),
  });
  const client = clientFor(url);
  expect((await client.models.list()).data).toMatchObject([{ id: "mine", object: "model" }]);
  await expect(clientFor(url, "wrong").models.list()).rejects.toMatchObject({
    status: 401,
    code: "invalid_api_key",
  });
  await expect(client.chat.completions.create({ model: "x", messages: [] })).rejects.toMatchObject({
    status: 400,
    type: "invalid_request_error",
  });

  const messages = [
    { role: "system", content: "Be brief." },
    user([{ type: "text", text: "2+2?" }]),
  ];
  const [whole, first] = await Promise.all([
    client.chat.completions.create({ model: "x", messages }),
    reply("4"),
  ]);
  expect(whole).toMatchObject({
    model: "mine",
    object: "chat.completion",
    choices: [{ message: { role: "assistant", content: "4" }, finish_reason: "stop" }],
  });
  expect(first.content).toMatch(/\n\[system\]\nBe brief.\n\n\[user\]\n2\+2\?$/);

  const pieces = [];
  const stream = client.chat.completions
    .stream({ model: "x", messages: [...messages, whole.choices[0].message, user("And 3+3?")] })
    .on("content", (piece) => pieces.push(piece));
  const second = await reply("It is ", false);
  expect(second.content.split("\n").slice(1)).toEqual(["And 3+3?"]);
  await expect.poll(() => pieces).toEqual(["It is "]);
  await session.call("reply", { event_id: second.meta.event_id, text: "6" });
  expect(await stream.finalContent()).toBe("It is 6");
  expect(
    readFileSync(join(world.home, ".claude/channels/openai-compat/requests.log"), "utf8"),
  ).toContain("request 2: answered");
});

test("a hang-up frees the queue, a retry does not prompt twice, and a timeout and the session's end are errors", async () => {
  const { session, url, reply } = await start({
    env: openaiEnv({ OPENAI_COMPAT_TIMEOUT: "1500" }),
  });
  const ask = (text, options = {}) =>
    clientFor(url)
      .chat.completions.create({ model: "x", messages: [user(text)] }, options)
      .then(
        ({ choices }) => choices[0].message.content,
        (error) => error,
      );
  const hangUp = new AbortController();
  void ask("slow", { signal: hangUp.signal });
  const { event_id } = (await session.next()).meta;
  const next = ask("next");
  hangUp.abort();
  await reply("for next");
  expect(await next).toBe("for next");
  expect(await session.fail("reply", { event_id, text: "for slow" })).toContain("hung up");
  expect(await ask("slow")).toBe("for slow");

  expect(await ask("unanswered")).toMatchObject({ status: 504, code: "timeout" });
  expect(session.pushes).toHaveLength(3);
  const last = ask("last", { maxRetries: 0 });
  await expect.poll(() => session.pushes).toHaveLength(4);
  await session.kill("SIGINT");
  expect(await last).toMatchObject({
    status: 503,
    message: expect.stringContaining("session ended"),
  });
});
