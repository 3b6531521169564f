import { expect, test } from "vitest";
import { listenTo } from "../../support/sse.ts";
import { startChat } from "./support.ts";

test("takes a message as JSON or as text", async () => {
  const { post } = await startChat("agent-http");
  expect(await (await post({ content: "first" })).json()).toEqual({ ok: true, chat_id: "1" });
  expect(await (await post("second")).json()).toEqual({ ok: true, chat_id: "2" });
  expect(await (await post({ content: " " })).json()).toEqual({ error: "empty message" });
});

test("messages are pushed in turn, past the push limit", async () => {
  const { session, url, get, post, reply } = await startChat("agent-http", {
    config: { delivery: { max_pushes_per_minute: 1 } },
  });
  const events = await listenTo(`${url}/events`);
  const shown = () => events.map(({ data }) => data.content ?? data.status);
  await post("first");
  await expect.poll(shown).toContain("running");
  await post("second");
  const { event_id } = (await session.next()).meta;
  await session.call("reply", { event_id, text: "one, ", done: false });
  expect(await get("/status")).toEqual({ status: "running" });
  expect(session.pushes).toHaveLength(1);
  await session.call("reply", { event_id, text: "whole" });
  expect((await reply("two")).content).toMatch(/\nsecond$/);
  await expect
    .poll(shown)
    .toEqual(["stable", "first", "running", "second", "one, ", "whole", "two", "stable"]);
});

test("a finished answer takes no more", async () => {
  const { session, post, reply } = await startChat("agent-http");
  await post("first");
  const { event_id } = (await reply("whole")).meta;
  expect(await session.fail("reply", { event_id, text: "more" })).toContain("whole answer");
});

test("a session's end fails its turn and keeps the history", async () => {
  const { world, session, port, url, get, post, reply } = await startChat("agent-http", {
    built: true,
  });
  await post("first");
  await reply("one, ", "whole");
  await post("second");
  const events = await listenTo(`${url}/events`);
  await expect.poll(() => events.at(-1)?.data.status).toBe("running");
  await session.kill("SIGINT");
  const error = expect.stringContaining("ended");
  await expect.poll(() => events.at(-1)).toMatchObject({ event: "error", data: { error } });

  await world.inProcessSession({ env: { CLAUDE_HTTP_PORT: port } });
  await expect
    .poll(() => get("/messages"))
    .toMatchObject([
      { role: "user" },
      { role: "assistant" },
      { content: "whole" },
      { content: "second", error },
    ]);
});
