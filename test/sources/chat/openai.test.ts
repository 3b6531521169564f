import { readFileSync } from "node:fs";
import { join } from "node:path";
import OpenAI from "openai";
import { expect, test } from "vitest";
import { startChat } from "./support.ts";

const KEY = "a-key-for-tests";
const user = (content) => ({ role: "user", content });

async function startOpenai(env = {}, { built = false } = {}) {
  const chat = await startChat("openai", { built, env: { OPENAI_COMPAT_API_KEY: KEY, ...env } });
  const client = new OpenAI({ baseURL: `${chat.url}/v1`, apiKey: KEY });
  const create = (messages, options = {}) =>
    client.chat.completions.create({ model: "x", messages }, options);
  /** Resolves with the answer's text, or with the error. */
  const ask = (text, options = {}) =>
    create([user(text)], options).then(
      ({ choices }) => choices[0].message.content,
      (error) => error,
    );
  return { ...chat, client, create, ask };
}

test("lists the configured model", async () => {
  const { client } = await startOpenai({ OPENAI_COMPAT_MODEL: "mine" });
  expect((await client.models.list()).data).toMatchObject([{ id: "mine", object: "model" }]);
});

test("errors have OpenAI's codes and types", async () => {
  const { client, create } = await startOpenai();
  await expect(client.withOptions({ apiKey: "wrong" }).models.list()).rejects.toMatchObject({
    status: 401,
    code: "invalid_api_key",
  });
  await expect(create([])).rejects.toMatchObject({ status: 400, type: "invalid_request_error" });
});

test("a reply becomes a completion", async () => {
  const { create, reply } = await startOpenai({ OPENAI_COMPAT_MODEL: "mine" });
  const [completion] = await Promise.all([create([user("2+2?")]), reply("4")]);
  expect(completion).toMatchObject({
    model: "mine",
    object: "chat.completion",
    choices: [{ message: { role: "assistant", content: "4" }, finish_reason: "stop" }],
  });
});

test("the session gets each earlier message once", async () => {
  const { create, reply } = await startOpenai();
  const messages = [
    { role: "system", content: "Be brief." },
    user([{ type: "text", text: "2+2?" }]),
  ];
  const [completion, first] = await Promise.all([create(messages), reply("4")]);
  expect(first.content).toMatch(/\n\[system\]\nBe brief.\n\n\[user\]\n2\+2\?$/);
  const conversation = [...messages, completion.choices[0].message, user("And 3+3?")];
  const [, second] = await Promise.all([create(conversation), reply("6")]);
  expect(second.content.split("\n").slice(1)).toEqual(["And 3+3?"]);
});

test("a stream has each piece as it comes", async () => {
  const { client, session } = await startOpenai();
  const pieces = [];
  const stream = client.chat.completions
    .stream({ model: "x", messages: [user("3+3?")] })
    .on("content", (piece) => pieces.push(piece));
  const { event_id } = (await session.next()).meta;
  await session.call("reply", { event_id, text: "It is ", done: false });
  await expect.poll(() => pieces).toEqual(["It is "]);
  await session.call("reply", { event_id, text: "6" });
  expect(await stream.finalContent()).toBe("It is 6");
});

test.each([
  ["waiting", false],
  ["streaming", true],
])("a hang-up while %s frees the queue and keeps the answer", async (_name, stream) => {
  const { client, session, ask, reply } = await startOpenai();
  const hangUp = new AbortController();
  const slow = client.chat.completions
    .create({ model: "x", messages: [user("slow")], stream }, { signal: hangUp.signal })
    .catch((error) => error);
  const { event_id } = (await session.next()).meta;
  if (stream) await slow;
  const next = ask("next");
  hangUp.abort();
  await reply("for next");
  expect(await next).toBe("for next");
  expect(await session.fail("reply", { event_id, text: "for slow" })).toContain("hung up");
  expect(await ask("slow")).toBe("for slow");
  expect(session.pushes).toHaveLength(2);
});

test("a timeout gets 504 and is not retried", async () => {
  const { world, ask } = await startOpenai({ OPENAI_COMPAT_TIMEOUT: "200" });
  const error = await ask("unanswered");
  expect(error).toMatchObject({ status: 504, code: "timeout" });
  expect(error.headers.get("x-should-retry")).toBe("false");
  expect(await world.events()).toHaveLength(1);
});

test("the built server logs answers, and ends with 503", async () => {
  const { world, session, ask, reply } = await startOpenai(
    { OPENAI_COMPAT_LOG_LEVEL: "info" },
    { built: true },
  );
  await Promise.all([ask("first"), reply("answer")]);
  const log = join(world.home, ".claude/channels/openai-compat/requests.log");
  expect(readFileSync(log, "utf8")).toContain("request 1: answered");

  const last = ask("last", { maxRetries: 0 });
  await session.next();
  await session.kill("SIGINT");
  expect(await last).toMatchObject({
    status: 503,
    message: expect.stringContaining("session ended"),
  });
});
