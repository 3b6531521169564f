import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { expect, test } from "vitest";
import { startHost, startSession } from "../../support/github-session.ts";
import { rawRequest } from "../../support/http.ts";
import { examples, reviewComment } from "../../support/payloads.ts";
import { createWorld, sign } from "../../support/world.ts";

const NO_SECRET = { GITHUB_WEBHOOK_SECRET: undefined };

test("every published payload gets 2xx and a reason", async () => {
  const { world, session } = await startSession();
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

const MALFORMED = [
  ["malformed JSON", "push", '{"a":'],
  ["JSON nested too deep", "push", "[".repeat(100_000)],
  ["an empty body", "push", ""],
  ["a delivery with no event name", "", "{}"],
];

test("a malformed delivery gets 400", async () => {
  const { world } = await startHost();
  for (const [name, event, raw] of MALFORMED)
    expect((await world.post(event, null, { raw })).status, name).toBe(400);
  expect(await world.events()).toEqual([]);
});

test("el events lists refusals", async () => {
  const world = await createWorld();
  await world.serve();
  await world.post(...reviewComment(), { secret: "wrong" });
  await expect
    .poll(async () => (await world.run(["events"])).stdout)
    .toMatch(/Refused by github with 401.*does not match/);
});

test("the limit for a body is 25 MB", async () => {
  const { world } = await startHost();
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
    const { world } = await startHost({ env: { GITHUB_WEBHOOK_SECRET: secret } });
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

test("a secret added to .env is accepted too", async () => {
  const { world } = await startHost();
  world.write(".env", 'export GITHUB_WEBHOOK_SECRET="from#the-file"\r\n');
  expect((await world.post(...reviewComment(), { secret: "from#the-file" })).status).toBe(202);
  expect((await world.post(...reviewComment())).status).toBe(202);
});

test("dev mode accepts unsigned local deliveries, and warns", async () => {
  const world = await createWorld({ env: { ...NO_SECRET, WEBHOOK_DEV_MODE: "true" } });
  const session = await world.session();
  expect((await world.post(...reviewComment(), { secret: null })).status).toBe(202);
  await expect.poll(() => session.stderr).toContain("UNSIGNED");
  expect(await session.call("status")).toContain("UNSIGNED");
});

const FOREIGN_HEADERS = [
  { "x-forwarded-for": "203.0.113.9" },
  { "cf-ray": "1" },
  { forwarded: "for=x" },
  { origin: "https://example.com" },
  { host: "example.com" },
];

test("dev mode refuses proxies and web pages", async () => {
  const { world } = await startHost({ env: { ...NO_SECRET, WEBHOOK_DEV_MODE: "true" } });
  for (const extra of FOREIGN_HEADERS) {
    const headers = { "x-github-event": "ping", ...extra };
    const { status } = await rawRequest(world.url, { headers, send: (out) => out.end("{}") });
    expect(status, JSON.stringify(extra)).toBe(401);
  }
});

test.each([
  ["a public address", NO_SECRET, { public_url: "https://el.example.com" }],
  ["a secret", {}, {}],
])("%s turns dev mode off", async (_name, env, config) => {
  const { world } = await startHost({ env: { ...env, WEBHOOK_DEV_MODE: "1" }, config });
  expect((await world.post(...reviewComment(), { secret: null })).status).toBe(401);
});

test.each([
  ["delivery id", { "x-github-delivery": "the-same" }, 2],
  ["comment id", {}, 1],
])("a repeated %s is a duplicate after a restart", async (_name, headers, secondId) => {
  const { world, session } = await startHost();
  const { event_id } = await world.post(...reviewComment({ id: 1 }), { headers });
  await session.close();
  await world.inProcessSession();
  expect(await world.post(...reviewComment({ id: secondId }), { headers })).toMatchObject({
    status: 200,
    state: "duplicate",
    event_id,
  });
  expect(await world.events()).toHaveLength(1);
});

test("a delivery that got 503 can be sent again", async () => {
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
