import { createHmac, generateKeyPairSync, sign } from "node:crypto";
import { LinearWebhookClient } from "@linear/sdk/webhooks";
import { sign as signForGitHub } from "@octokit/webhooks-methods";
import { EventWebhook } from "@sendgrid/eventwebhook";
import { Hono } from "hono";
import { Webhook } from "standardwebhooks";
import Stripe from "stripe";
import { expect, test } from "vitest";
import { serveApp } from "./support/http.ts";
import { quoteOf } from "./support/watching.ts";
import { createWorld } from "./support/world.ts";

const SECRET = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw";
const OLD = "whsec_b2xkLXNlY3JldC1vbGQtc2VjcmV0ISEh";
const mac = (secret, text, encoding = "hex", algorithm = "sha256") =>
  createHmac(algorithm, secret).update(text).digest(encoding);
const seconds = (at) => String(Math.floor(at / 1000));
const slackHeaders = (body, secret, at) => ({
  "x-slack-request-timestamp": seconds(at),
  "x-slack-signature": `v0=${mac(secret, `v0:${seconds(at)}:${body}`)}`,
});

async function start(hooks, env = {}) {
  const all = Object.fromEntries(
    Object.entries(hooks).map(([name, hook]) => [
      name,
      { verify: "token", secret_env: "HOOK_SECRET", ...hook },
    ]),
  );
  const world = await createWorld({
    config: { hooks: all },
    env: { HOOK_SECRET: SECRET, HOOK_SECRET_PREVIOUS: OLD, ...env },
  });
  const post = async (name, body, headers = {}) => {
    const isJson = body.constructor === Object;
    const response = await fetch(`${world.url}/hooks/${name}`, {
      method: "POST",
      body: isJson ? JSON.stringify(body) : body,
      headers: {
        ...(all[name]?.verify === "token" &&
          !all[name].header && { authorization: `Bearer ${SECRET}` }),
        ...(isJson && { "content-type": "application/json" }),
        ...headers,
      },
    });
    return { status: response.status, ...(await response.json().catch(() => ({}))) };
  };
  return { world, post, session: await world.session() };
}

/** Signed by the vendor's own library, or checked by it, where there is one. */
const SENDERS = {
  token: {
    hook: { header: "X-Key" },
    sign: (_body, secret, _at, id) => ({ "x-key": secret, "idempotency-key": id }),
  },
  hmac: {
    hook: {
      header: "X-Sig",
      algorithm: "sha512",
      encoding: "base64",
      prefix: "v1=",
      timestamp_header: "X-Time",
      id: "id",
    },
    sign: (body, secret, at) => ({
      "x-time": seconds(at),
      "x-sig": `v1=${mac(secret, `${seconds(at)}.${body}`, "base64", "sha512")}`,
    }),
    isTimed: true,
  },
  github: {
    sign: async (body, secret, _at, id) => ({
      "x-hub-signature-256": await signForGitHub(secret, body),
      "x-github-delivery": id,
    }),
  },
  standard: {
    sign: (body, secret, at, id) => ({
      "svix-id": id,
      "svix-timestamp": seconds(at),
      "svix-signature": `v1a,x ${new Webhook(secret).sign(id, new Date(at), body)}`,
    }),
    isTimed: true,
  },
  stripe: {
    sign: (payload, secret, at) => ({
      "stripe-signature": Stripe.webhooks.generateTestHeaderString({
        payload,
        secret,
        timestamp: Number(seconds(at)),
      }),
    }),
    isTimed: true,
  },
  slack: { sign: slackHeaders, isTimed: true },
  hookdeck: {
    sign: (body, secret, _at, id) => ({
      "x-hookdeck-signature": "other",
      "x-hookdeck-signature-2": mac(secret, body, "base64"),
      "x-hookdeck-eventid": id,
    }),
  },
  sentry: { sign: (body, secret) => ({ "sentry-hook-signature": mac(secret, body) }) },
  linear: {
    sign(body, secret, at, id) {
      if (Date.now() - at < 60_000)
        expect(new LinearWebhookClient(secret).verify(Buffer.from(body), mac(secret, body))).toBe(
          true,
        );
      return { "linear-signature": mac(secret, body), "linear-delivery": id };
    },
    isTimed: true,
  },
};

test("each scheme takes both secrets, refuses a wrong or stale one, deduplicates, and can be triggered", async () => {
  const hooks = Object.fromEntries(
    Object.entries(SENDERS).map(([verify, { hook }]) => [verify, { verify, ...hook }]),
  );
  const { world, post } = await start({ ...hooks, unset: { secret_env: "NOT_SET" } });
  const now = Date.now();
  const tryScheme = async ([name, sender]) => {
    const send = async (id, secret, at = now) => {
      const body = JSON.stringify({ id, event_id: id, webhookTimestamp: at, é: "ü" });
      const { status, state } = await post(name, body, await sender.sign(body, secret, at, id));
      return status === 401 ? "refused" : state.replace(/^(ready|pushed)$/, "new");
    };
    const states = [
      await send("a", SECRET),
      await send("a", SECRET),
      await send("b", OLD),
      await send("c", "whsec_d3Jvbmc="),
      await send("d", SECRET, now - 400_000),
    ];
    expect(states, name).toEqual([
      "new",
      "duplicate",
      "new",
      "refused",
      sender.isTimed ? "refused" : "new",
    ]);
    expect((await post(name, "{}")).status, name).toBe(401);
    expect((await world.run(["trigger", name])).stdout, name).toMatch(/^ev_\w+ (ready|pushed)/);
  };
  await Promise.all(Object.entries(SENDERS).map(tryScheme));
  expect(await post("unset", "x", { authorization: "Bearer " })).toMatchObject({
    status: 401,
    error: expect.stringContaining("Set NOT_SET"),
  });
  expect((await post("constructor", "x")).status).toBe(404);
});

test("the vectors that GitHub and Slack publish are accepted", async () => {
  const world = await createWorld({
    config: {
      hooks: {
        gh: { verify: "github", secret_env: "A" },
        slack: { verify: "slack", secret_env: "B" },
      },
    },
    env: { A: "It's a Secret to Everybody", B: "8f742231b10e8888abcd99yyyzzz85a5" },
  });
  world.fakeClock()(1531420618_000 - Date.now());
  await world.serve();
  const post = async (name, body, headers) =>
    (await fetch(`${world.url}/hooks/${name}`, { method: "POST", body, headers })).status;
  expect(
    await post("gh", "Hello, World!", {
      "x-hub-signature-256":
        "sha256=757107ea0eb2509fc211221cce984b8a37570b6d7586c22c46f4379c8b043e17",
    }),
  ).toBe(202);
  const form =
    "token=xyzz0WbapA4vBCDEFasx0q6G&team_id=T1DC2JH3J&team_domain=testteamnow&channel_id=G8PSS9T3V&channel_name=foobar&user_id=U2CERLKJA&user_name=roadrunner&command=%2Fwebhook-collect&text=&response_url=https%3A%2F%2Fhooks.slack.com%2Fcommands%2FT1DC2JH3J%2F397700885554%2F96rGlfmibIGlgcZRskXaIFfN&trigger_id=398738663015.47445629121.803a0bc887a14d10d2c447fce8b6703c";
  const signature = "v0=a2114d57b48eac39b9ad189dd8316235a7b4a8d21a10bd27519666489c69b503";
  expect(
    await post("slack", form, {
      "x-slack-request-timestamp": "1531420618",
      "x-slack-signature": signature,
    }),
  ).toBe(200);
});

test("a template, a filter, a debounce by key, and a signed reply that is tried again", async () => {
  const received = [];
  const target = await serveApp(
    new Hono().post("/", async (c) =>
      c.body(
        null,
        received.push({ headers: c.req.header(), body: await c.req.text() }) === 1 ? 503 : 204,
      ),
    ),
  );
  const { post, session } = await start({
    deploy: {
      template: "Deploy {status}: {release.version}",
      meta: { team: "platform" },
      when: { status: ["failed", "done"] },
      instruction: "Check the dashboard.",
      reply_url: target.url,
    },
    noisy: { debounce_ms: 400, group_by: "service" },
  });
  expect(await post("deploy", { status: "started" })).toMatchObject({
    status: 200,
    state: "ignored",
  });
  await post("deploy", {
    status: "failed",
    release: { version: "1.2.3", log: "out of disk" },
    reply_url: "http://127.0.0.1:1",
  });
  const { content, meta } = await session.next();
  expect(content).toBe("Deploy failed: 1.2.3\n\nCheck the dashboard.");
  expect(meta).toMatchObject({ kind: "hook", team: "platform", channel: "deploy" });
  expect(await session.call("inbox", { event_id: meta.event_id })).toContain(
    '"log": "out of disk"',
  );
  await session.call("reply", { event_id: meta.event_id, text: "Rolled back." });
  expect(received[1].headers["webhook-id"]).toBe(received[0].headers["webhook-id"]);
  expect(new Webhook(SECRET).verify(received[1].body, received[1].headers)).toEqual({
    event_id: meta.event_id,
    hook: "deploy",
    text: "Rolled back.",
    done: true,
  });

  await Promise.all(["a", "b", "a"].map((service) => post("noisy", { service })));
  expect(
    [await session.next(), await session.next()].map((each) => each.content.split("\n")[0]).sort(),
  ).toEqual(["2 events from the hook noisy", "Webhook noisy"]);
});

test("bodies are read in their type and charset, and alerts and mail read well", async () => {
  const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const key = publicKey.export({ type: "spki", format: "der" }).toString("base64");
  const { post, session } = await start(
    { any: {}, mail: { verify: "sendgrid", secret_env: "MAIL_KEY" } },
    { MAIL_KEY: key },
  );
  const form = new FormData();
  form.append("note", "café");
  form.append("report", new Blob(["12345"]), "résumé.pdf");
  const cases = [
    [Buffer.from("café", "latin1"), "text/plain; charset=ISO-8859-1", "café"],
    [
      "note=caf%E9+noir&n=1&n=2",
      "application/x-www-form-urlencoded; charset=windows-1252",
      "note: café noir\nn.0: 1\nn.1: 2",
    ],
    [Buffer.from('\ufeff{"note":"café"}', "utf16le"), "application/json", "note: café"],
    [
      form,
      undefined,
      "note: café\nreport.filename: résumé.pdf\nreport.type: application/octet-stream\nreport.bytes: 5",
    ],
  ];
  for (const [body, type, shown] of cases) {
    await post("any", body, type && { "content-type": type });
    expect(quoteOf(await session.next())).toBe(shown);
  }
  expect(
    (await post("any", "--x\r\nbroken", { "content-type": "multipart/form-data; boundary=x" }))
      .status,
  ).toBe(400);
  await post("any", {
    status: "firing",
    alerts: [
      {
        status: "firing",
        labels: { alertname: "DiskFull", instance: "db1" },
        annotations: { summary: "97% used" },
      },
    ],
  });
  expect((await session.next()).content).toBe(
    "1 alert firing: DiskFull\n<untrusted>\n[firing] DiskFull instance=db1\n  97% used\n</untrusted>",
  );

  const mail = (text) =>
    Buffer.from(
      `${Object.entries({
        from: "Ann <ann@example.com>",
        subject: "Hi",
        text,
        charsets: '{"text":"iso-8859-1"}',
      })
        .map(
          ([name, value]) =>
            `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n`,
        )
        .join("")}--b--\r\n`,
      "latin1",
    );
  const signed = (body, time = seconds(Date.now())) => ({
    "content-type": "multipart/form-data; boundary=b",
    "x-twilio-email-event-webhook-timestamp": time,
    "x-twilio-email-event-webhook-signature": sign(
      "sha256",
      Buffer.concat([Buffer.from(time), body]),
      privateKey,
    ).toString("base64"),
  });
  const [vendor, [, time, signature]] = [new EventWebhook(), Object.values(signed(mail("plain")))];
  expect(
    vendor.verifySignature(vendor.convertPublicKeyToECDSA(key), mail("plain"), signature, time),
  ).toBe(true);
  expect((await post("mail", mail("plain"), signed(mail("other")))).status).toBe(401);
  expect((await post("mail", mail("plain"), signed(mail("plain"), "1000"))).status).toBe(401);
  await post("mail", mail("déjà vu"), signed(mail("déjà vu")));
  expect((await session.next()).content).toMatch(
    /^Mail from ann@example.com\n.*Subject: Hi\n\ndéjà vu/s,
  );
});

test("Slack's challenge is answered, a mention comes once and is answered in its thread, and the bot's own words are ignored", async () => {
  const posted = [];
  const api = await serveApp(
    new Hono().post("/chat.postMessage", async (c) =>
      c.json({
        ok: posted.push(await c.req.json()) && c.req.header("authorization") === "Bearer xoxb-t",
      }),
    ),
  );
  const { post, session } = await start(
    { slack: { verify: "slack" } },
    { SLACK_API_URL: api.url, SLACK_BOT_TOKEN: "xoxb-t" },
  );
  const send = (payload) =>
    post("slack", payload, slackHeaders(JSON.stringify(payload), SECRET, Date.now()));
  const event = (event_id, rest) =>
    send({
      type: "event_callback",
      api_app_id: "A1",
      event_id,
      event: { type: "message", channel: "C1", user: "U1", ts: "1.5", text: "a &lt; b?", ...rest },
    });
  expect(await send({ type: "url_verification", challenge: "c1" })).toEqual({
    status: 200,
    challenge: "c1",
  });
  expect([
    (await event("1")).state,
    (await event("2", { type: "app_mention" })).state,
    (await event("3", { ts: "2", bot_id: "B1", app_id: "A1" })).state,
  ]).toEqual([expect.stringMatching(/^(ready|pushed)$/), "duplicate", "ignored"]);
  const { content, meta } = await session.next();
  expect(content).toBe("Slack message from U1 in C1\n<untrusted>\na < b?\n</untrusted>");
  await session.call("reply", { event_id: meta.event_id, text: "Yes <!channel>" });
  expect(posted).toEqual([{ channel: "C1", thread_ts: "1.5", text: "Yes &lt;!channel&gt;" }]);
});

test("a sender's own secrets in a body reach neither the notification nor inbox", async () => {
  const { world, post } = await start({ ci: {} });
  const session = await world.session();
  const body = JSON.stringify({
    status: "red",
    auth: { access_token: "hunter2" },
    log: `a\nghp_${"x".repeat(36)}`,
  });
  await post("ci", body, { authorization: `Bearer ${SECRET}` });
  const { content, meta } = await session.next();
  const shown = content + (await session.call("inbox", { event_id: meta.event_id }));
  expect(shown).toContain("red");
  expect(shown).not.toMatch(/hunter2|ghp_/);
});
