import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { expect, test } from "vitest";
import { rawRequest } from "./support/http.ts";
import { examples, reviewComment } from "./support/payloads.ts";
import { createWorld, sign } from "./support/world.ts";

const NO_SECRET = { GITHUB_WEBHOOK_SECRET: undefined };

test("every published payload gets 2xx and an account of what became of it", async () => {
  const world = await createWorld();
  const session = await world.session();
  for (const { name, examples: payloads } of examples) {
    for (const answer of await Promise.all(payloads.map((payload) => world.post(name, payload)))) {
      expect([200, 202], name).toContain(answer.status);
      expect(answer, name).toMatchObject({
        event_id: expect.stringMatching(/^ev_/),
        reason: expect.stringMatching(/\w/),
      });
      expect(answer.reason, name).not.toContain("not as GitHub sends it");
    }
  }
  await session.next();
  for (const { meta } of session.pushes) {
    for (const [key, value] of Object.entries(meta))
      expect([key, value]).toEqual([expect.stringMatching(/^(?!source$)\w+$/), expect.any(String)]);
  }
});

test("the signature covers the bytes as sent: JSON, a form, and bytes that are no UTF-8", async () => {
  const world = await createWorld();
  const session = await world.session();
  const json = (body) => JSON.stringify(reviewComment({ body })[1], null, 2);
  const event = "pull_request_review_comment";
  const form = { "content-type": "application/x-www-form-urlencoded" };
  await world.post(event, null, { raw: json("indented ✓"), path: "/" });
  await world.post(event, null, {
    raw: String(new URLSearchParams({ payload: json("a+b & c ✓") })),
    headers: form,
  });
  await world.post(event, null, { raw: Buffer.from(json("caf\xe9 latin"), "latin1") });
  for (const text of ["indented ✓", "a+b & c ✓", "caf\ufffd latin"])
    expect((await session.next()).content).toContain(text);
});

test("what is refused gets its own status, and leaves no event", async () => {
  const world = await createWorld();
  await world.serve();
  const [event, payload] = reviewComment();
  expect(await world.post(event, payload, { secret: "wrong" })).toMatchObject({
    status: 401,
    error: expect.stringContaining("does not match"),
  });
  expect(await world.post(event, payload, { secret: null })).toMatchObject({
    status: 401,
    error: expect.stringContaining("is missing"),
  });
  expect(
    (await world.post(event, payload, { headers: { "x-hub-signature-256": "sha256=é" } })).status,
  ).toBe(401);
  expect((await world.post(event, null, { raw: '{"a":' })).status).toBe(400);
  expect((await world.post(event, null, { raw: "[".repeat(100_000) })).status).toBe(400);
  expect((await world.post("", payload)).status).toBe(400);
  expect(await world.events()).toEqual([]);
  await expect
    .poll(async () => (await world.run(["events"])).stdout)
    .toMatch(/Refused by github with 401.*does not match/);
});

test("a body over 25 MB gets 413 before it has arrived, and one just under is taken", async () => {
  const world = await createWorld();
  await world.serve();
  const headers = { "x-hub-signature-256": "sha256=0", "x-github-event": "push" };
  const limit = 25 * 1024 * 1024;
  const declared = await rawRequest(world.url, {
    headers: { ...headers, "content-length": limit + 1 },
    send: (out) => out.flushHeaders(),
  });
  const chunked = await rawRequest(world.url, {
    headers,
    send: (out) => out.write(Buffer.alloc(limit + 1)),
  });
  expect([declared.status, chunked.status]).toEqual([413, 413]);
  expect((await world.post("push", { filler: "x".repeat(limit - 100) })).status).toBe(200);
});

test.each([undefined, "", `\${GITHUB_WEBHOOK_SECRET}`])(
  "with the secret %j, everything is refused",
  async (secret) => {
    const world = await createWorld({ env: { GITHUB_WEBHOOK_SECRET: secret } });
    await world.session();
    const raw = JSON.stringify(reviewComment()[1]);
    const answer = await world.post("pull_request_review_comment", null, {
      raw,
      headers: { "x-hub-signature-256": sign(raw, secret ?? "") },
    });
    expect(answer).toMatchObject({
      status: 401,
      error: expect.stringContaining("No webhook secret is set"),
    });
  },
);

test("a secret in .env is accepted beside the environment's, with no restart", async () => {
  const world = await createWorld();
  await world.session();
  world.write(".env", 'export GITHUB_WEBHOOK_SECRET="from#the-file"\r\n');
  expect((await world.post(...reviewComment(), { secret: "from#the-file" })).status).toBe(202);
  expect((await world.post(...reviewComment())).status).toBe(202);
});

test("dev mode lets in unsigned local deliveries, loudly, and nothing forwarded or from a web page", async () => {
  const world = await createWorld({ env: { ...NO_SECRET, WEBHOOK_DEV_MODE: "true" } });
  const session = await world.session();
  expect((await world.post(...reviewComment(), { secret: null })).status).toBe(202);
  await expect.poll(() => session.stderr).toContain("UNSIGNED");
  expect(await session.call("status")).toContain("UNSIGNED");
  for (const headers of [
    { "x-forwarded-for": "203.0.113.9" },
    { "cf-ray": "1" },
    { forwarded: "for=x" },
    { origin: "https://example.com" },
    { host: "example.com" },
  ]) {
    const send = (out) => out.end("{}");
    expect(
      (await rawRequest(world.url, { headers: { "x-github-event": "ping", ...headers }, send }))
        .status,
    ).toBe(401);
  }
});

test("dev mode lifts nothing while a tunnel is configured or a secret is set", async () => {
  const tunnelled = await createWorld({
    env: { ...NO_SECRET, WEBHOOK_DEV_MODE: "1" },
    config: { public_url: "https://el.example.com" },
  });
  const withSecret = await createWorld({ env: { WEBHOOK_DEV_MODE: "1" } });
  for (const world of [tunnelled, withSecret]) {
    await world.session();
    expect((await world.post(...reviewComment(), { secret: null })).status).toBe(401);
  }
});

test("a repeat is a duplicate after a restart, by delivery id and by content", async () => {
  const world = await createWorld();
  const [event, payload] = reviewComment();
  const headers = { "x-github-delivery": "the-same" };
  const first = await world.serve();
  const { event_id } = await world.post(event, payload, { headers });
  await first.kill();
  await world.serve();
  expect(await world.post(...reviewComment(), { headers })).toMatchObject({
    status: 200,
    state: "duplicate",
    event_id,
  });
  expect(await world.post(event, payload)).toMatchObject({
    status: 200,
    state: "duplicate",
    event_id,
  });
  expect(await world.events()).toHaveLength(1);
});

test("a store that cannot write gets 503, and the same delivery is taken later", async () => {
  const world = await createWorld();
  const session = await world.session();
  const other = new Sqlite(join(world.elHome, "el.db"));
  other.exec("BEGIN IMMEDIATE");
  const [event, payload] = reviewComment();
  const headers = { "x-github-delivery": "retried" };
  expect((await world.post(event, payload, { headers })).status).toBe(503);
  other.close();
  const { status, event_id } = await world.post(event, payload, { headers });
  expect(status).toBe(202);
  expect((await session.next()).meta.event_id).toBe(event_id);
});
