import { describe, expect, test } from "vitest";
import { Logins } from "../../src/auth/logins.ts";
import { rawRequest } from "../support/http.ts";
import { run } from "../support/payloads.ts";
import { createWorld, freePort } from "../support/world.ts";

const TOKEN = "a-local-token";

async function start(config = {}) {
  const env = { MCP_PORT: String(await freePort()), EL_LOCAL_TOKEN: TOKEN };
  const world = await createWorld({ config, env });
  const session = await world.inProcessSession();
  const ask = (path, bearer, method = "GET", headers = {}) =>
    rawRequest(`http://127.0.0.1:${env.MCP_PORT}${path}`, {
      method,
      headers: { authorization: `Bearer ${bearer}`, ...headers },
    });
  const logIn = async (code) => JSON.parse((await ask("/api/login", code, "POST")).text).token;
  const owner = await logIn(await new Logins(session.el.store).makeCode());
  return { world, session, ask, logIn, owner };
}

describe("el open", () => {
  test("prints a link that logs in once", async () => {
    const { world, ask, logIn } = await start();
    const [, code] = (await world.run(["open", "--print"])).stdout.trim().split("/#login=");
    expect((await ask("/api/events", await logIn(code))).status).toBe(200);
    expect((await ask("/api/login", code, "POST")).status).toBe(401);
  });

  test("--token prints one that is let in", async () => {
    const { world, ask } = await start();
    const token = (await world.run(["open", "--token"])).stdout.trim();
    expect((await ask("/metrics", token)).status).toBe(200);
  });

  test("--logout ends a login", async () => {
    const { world, ask, owner } = await start();
    await world.run(["open", "--logout"]);
    expect((await ask("/api/events", owner)).status).toBe(401);
  });
});

test.each([
  ["/metrics", "guess", {}, 401],
  ["/unknown", "guess", {}, 401],
  ["/unknown", TOKEN, {}, 404],
  ["/api/events", TOKEN, { host: "evil.example" }, 403],
  ["/api/events", TOKEN, { "cf-ray": "1" }, 403],
  ["/chat", "guess", {}, 302],
  ["/chat", "guess", { "sec-fetch-site": "cross-site" }, 403],
])("%s with %s and %j answers %i", async (path, bearer, headers, status) => {
  const { ask } = await start();
  expect((await ask(path, bearer, "GET", headers)).status).toBe(status);
});

test("the public listener has no console", async () => {
  const { world } = await start();
  expect((await fetch(`${world.url}/api/events`)).status).toBe(404);
});

test("/metrics counts events and pushes", async () => {
  const { world, session, ask } = await start();
  await world.post(...run());
  await session.next();
  expect((await ask("/metrics", TOKEN)).text).toMatch(
    /el_events_received_total 1\n.*el_pushes_total 1\n.*el_events\{state="pushed"\} 1\n/s,
  );
});

test("approvals are not relayed by default", async () => {
  const { session } = await start();
  expect(session.client.getServerCapabilities().experimental).toEqual({ "claude/channel": {} });
});

describe("an approval", () => {
  async function withRequest(permission_ms = 60_000) {
    const { session, ask, owner } = await start({ console: { permissions: true, permission_ms } });
    const listed = async () => JSON.parse((await ask("/api/permissions", owner)).text);
    await session.client.notification({
      method: "notifications/claude/channel/permission_request",
      params: { request_id: "abcde", tool_name: "Bash", description: "", input_preview: "ls" },
    });
    await expect.poll(listed).toHaveLength(1);
    const [{ key }] = await listed();
    const allow = async (bearer) =>
      (await ask(`/api/permissions/${key}/allow`, bearer, "POST")).status;
    return { session, owner, listed, allow };
  }

  test("is not for the local token", async () => {
    const { allow } = await withRequest();
    expect(await allow(TOKEN)).toBe(403);
  });

  test("is answered once, by the owner", async () => {
    const { session, owner, allow } = await withRequest();
    expect([await allow(owner), await allow(owner)]).toEqual([200, 409]);
    const params = { request_id: "abcde", behavior: "allow" };
    await expect
      .poll(() => session.notifications)
      .toMatchObject([{ method: "notifications/claude/channel/permission", params }]);
  });

  test("expires", async () => {
    const { session, owner, listed, allow } = await withRequest(2000);
    await expect.poll(listed).toEqual([]);
    expect([await allow(owner), session.notifications]).toEqual([409, []]);
  });
});
