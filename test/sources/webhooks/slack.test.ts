import { Hono } from "hono";
import { expect, test } from "vitest";
import { serveApp } from "../../support/http.ts";
import { SECRET, slackHeaders, startWebhooks } from "./support.ts";

async function startSlack(env = {}) {
  const { post, session } = await startWebhooks({ slack: { verify: "slack" } }, { env });
  const send = (payload) =>
    post("slack", payload, slackHeaders(JSON.stringify(payload), SECRET, Date.now()));
  const sendMessage = (event_id, rest = {}) =>
    send({
      type: "event_callback",
      api_app_id: "A1",
      event_id,
      event: { type: "message", channel: "C1", user: "U1", ts: "1.5", text: "a &lt; b?", ...rest },
    });
  return { session, send, sendMessage };
}

test("the URL challenge is answered", async () => {
  const { send } = await startSlack();
  expect(await send({ type: "url_verification", challenge: "c1" })).toEqual({
    status: 200,
    challenge: "c1",
  });
});

test("a mention arrives once", async () => {
  const { session, sendMessage } = await startSlack();
  expect((await sendMessage("1")).state).toMatch(/^(ready|pushed)$/);
  expect((await sendMessage("2", { type: "app_mention" })).state).toBe("duplicate");
  expect((await session.next()).content).toBe(
    "Slack message from U1 in C1\n<untrusted>\na < b?\n</untrusted>",
  );
});

test("the bot's own message is ignored", async () => {
  const { sendMessage } = await startSlack();
  expect((await sendMessage("1", { bot_id: "B1", app_id: "A1" })).state).toBe("ignored");
});

test("a reply goes to the thread, escaped", async () => {
  const posted = [];
  const api = await serveApp(
    new Hono().post("/chat.postMessage", async (c) => {
      posted.push(await c.req.json());
      return c.json({ ok: c.req.header("authorization") === "Bearer xoxb-t" });
    }),
  );
  const env = { SLACK_API_URL: api.url, SLACK_BOT_TOKEN: "xoxb-t" };
  const { session, sendMessage } = await startSlack(env);
  await sendMessage("1");
  const { event_id } = (await session.next()).meta;
  await session.call("reply", { event_id, text: "Yes <!channel>" });
  expect(posted).toEqual([{ channel: "C1", thread_ts: "1.5", text: "Yes &lt;!channel&gt;" }]);
});
