import { expect, test } from "vitest";
import { rawRequest } from "./support/http.ts";
import { run } from "./support/payloads.ts";
import { createWorld } from "./support/world.ts";

async function start(config = {}) {
  const world = await createWorld({ config });
  const session = await world.session();
  const [link, token] = await Promise.all(
    ["--print", "--token"].map(async (flag) => (await world.run(["open", flag])).stdout.trim()),
  );
  const [url, code] = link.split("/#login=");
  const ask = (path, bearer, method = "GET", headers = {}) =>
    rawRequest(url + path, { method, headers: { authorization: `Bearer ${bearer}`, ...headers } });
  return {
    world,
    session,
    ask,
    token,
    code,
    owner: JSON.parse((await ask("/api/login", code, "POST")).text).token,
  };
}

test("a link logs in once; nothing is open to a stranger, a proxy or the public listener; /metrics counts", async () => {
  const { world, session, ask, token, code, owner } = await start();
  expect(session.client.getServerCapabilities().experimental).not.toHaveProperty(
    "claude/channel/permission",
  );
  await world.post(...run());
  await session.next();
  const answers = [
    ask("/api/login", code, "POST"),
    ask("/metrics", "guess"),
    ask("/api/events", owner),
    ask("/api/events", owner, "GET", { host: "evil.example" }),
    ask("/api/events", token, "GET", { "cf-ray": "1" }),
    fetch(`${world.url}/api/events`),
  ];
  expect((await Promise.all(answers)).map(({ status }) => status)).toEqual([
    401, 401, 200, 403, 403, 404,
  ]);
  expect((await ask("/metrics", token)).text).toMatch(
    /el_events_received_total 1\n.*el_pushes_total 1\n.*el_events\{state="pushed"\} 1\n/s,
  );
  await world.run(["open", "--logout"]);
  expect((await ask("/api/events", owner)).status).toBe(401);
});

test("only the owner answers an approval, once, and before it expires", async () => {
  const { session, ask, token, owner } = await start({
    console: { permissions: true, permission_ms: 2000 },
  });
  const open = async () => JSON.parse((await ask("/api/permissions", owner)).text);
  for (const request_id of ["abcde", "fghij"]) {
    await session.client.notification({
      method: "notifications/claude/channel/permission_request",
      params: { request_id, tool_name: request_id, description: "", input_preview: "ls" },
    });
  }
  await expect.poll(open).toHaveLength(2);
  const [first, second] = (await open()).sort((a, b) => a.tool.localeCompare(b.tool));
  const answer = async ({ key }, bearer) =>
    (await ask(`/api/permissions/${key}/allow`, bearer, "POST")).status;
  expect([
    await answer(first, token),
    await answer(first, owner),
    await answer(first, owner),
  ]).toEqual([403, 200, 409]);
  await expect.poll(open).toEqual([]);
  expect(await answer(second, owner)).toBe(409);
  expect(session.notifications).toMatchObject([
    {
      method: "notifications/claude/channel/permission",
      params: { request_id: "abcde", behavior: "allow" },
    },
  ]);
});
