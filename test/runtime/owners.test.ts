// A user's source with several els, each of which has its own copy, as separate processes do.
import { describe, expect, test } from "vitest";
import { ElError } from "../../src/core/errors.ts";
import { rawRequest } from "../support/http.ts";
import { createWorld, freePort } from "../support/world.ts";

const NOTE = { kind: "note", title: "ping", replyTo: { label: "a peer", target: 1 } };
const MEMBER = { IPC_CHANNELS: "mine" };

/** A copy of one source, whose answers say which copy ran and whether that one was started. */
function copy(label, members = {}) {
  let isStarted = false;
  const who = () => `${label}${isStarted ? "" : " without start"}`;
  const route = (path, draft = undefined) => ({
    method: "POST",
    path,
    async handle({ local, headers }, ctx) {
      const [outcome] = await ctx.emit(draft ?? []);
      return Response.json({ who: who(), local, headers, id: outcome?.id });
    },
  });
  return {
    name: "mine",
    start() {
      isStarted = true;
    },
    routes: [
      route("/who"),
      route("/note", NOTE),
      route("/pending", { ...NOTE, pending: "asking", data: 1 }),
    ],
    localRoutes: [route("/api/mine"), { ...route("/api/private"), ownerOnly: true }],
    resolve: async () => ({ kind: "note", title: `looked up by ${who()}` }),
    reply: ({ text }) => `${who()} sent ${text}`,
    ...members,
  };
}

async function post(url, headers = {}) {
  const { status, text } = await rawRequest(url, { headers });
  return { status, ...JSON.parse(text) };
}

/** A host without the source, then its owner, then a session that has it too. */
async function threeEls(members = {}, options = {}) {
  const world = await createWorld(options);
  const host = await world.inProcessSession();
  const owner = await world.inProcessSession({ sources: [copy("the owner", members)] });
  const standby = await world.inProcessSession({ sources: [copy("the standby")], env: MEMBER });
  return { world, host, owner, standby, post: (path, headers) => post(world.url + path, headers) };
}

describe("in the owner run", () => {
  test("its routes", async () => {
    const { post } = await threeEls();
    expect(await post("/who")).toMatchObject({ who: "the owner" });
  });

  test("its routes, although the host has the source too", async () => {
    const world = await createWorld();
    const firstHost = await world.inProcessSession();
    const slowPort = { WEBHOOK_PORT: String(await freePort()) };
    await world.inProcessSession({ sources: [copy("the owner")], env: slowPort });
    await world.inProcessSession({ sources: [copy("the standby")] });
    await firstHost.close();
    const ports = [slowPort.WEBHOOK_PORT, world.port];
    const ask = () => Promise.any(ports.map((port) => post(`http://127.0.0.1:${port}/who`)));
    await expect.poll(ask).toMatchObject({ who: "the owner" });
  });

  test("its resolve", async () => {
    const { post, standby } = await threeEls();
    await post("/pending");
    expect((await standby.next()).content).toBe("looked up by the owner");
  });

  test.each(["standby", "host"])("its reply, for the %s's session", async (caller) => {
    const els = await threeEls();
    const { id } = await els.post("/note");
    expect(await els[caller].call("reply", { event_id: id, text: "pong" })).toBe(
      "the owner sent pong",
    );
  });

  test("its ports", async () => {
    const port = await freePort();
    const withPort = (label) => {
      const source = copy(label);
      return {
        ...source,
        ports: [{ name: "mine", host: "127.0.0.1", port, routes: source.routes }],
      };
    };
    const world = await createWorld();
    const owner = await world.inProcessSession({ sources: [withPort("the owner")] });
    await world.inProcessSession({ sources: [withPort("the standby")] });
    const ask = () => post(`http://127.0.0.1:${port}/who`);
    expect(await ask()).toMatchObject({ who: "the owner" });
    await owner.close();
    await expect.poll(ask).toMatchObject({ who: "the standby" });
  });
});

test.each([
  ["/api/mine", 200],
  ["/api/private", 403],
])("the local token gets %s from the owner: %i", async (path, status) => {
  const env = { MCP_PORT: String(await freePort()), EL_LOCAL_TOKEN: "a-local-token" };
  await threeEls({}, { env });
  const url = `http://127.0.0.1:${env.MCP_PORT}${path}`;
  expect((await post(url)).status).toBe(401);
  expect((await post(url, { authorization: "Bearer a-local-token" })).status).toBe(status);
});

describe("a request that is passed on", () => {
  test.each([
    [{}, true],
    [{ "x-forwarded-for": "192.0.2.7" }, false],
    [{ "x-forwarded-for": "192.0.2.7", "x-el-call": "guess routes true" }, false],
  ])("with %j is local: %s", async (headers, local) => {
    const { post } = await threeEls();
    expect(await post("/who", headers)).toMatchObject({ local });
  });

  test("does not show the owner's token", async () => {
    const { post } = await threeEls();
    expect((await post("/who")).headers).not.toHaveProperty("x-el-call");
  });
});

test.each([
  new ElError("forbidden", "That thread is locked."),
  new Error("That thread is locked."),
])("the owner's %s reaches the caller of reply", async (error) => {
  const { post, standby } = await threeEls({ reply: () => Promise.reject(error) });
  const { id } = await post("/note");
  expect(await standby.fail("reply", { event_id: id, text: "x" })).toBe("That thread is locked.");
});

describe("when the owner ends", () => {
  test("a standby takes over", async () => {
    const { post, owner, standby } = await threeEls();
    const { id } = await post("/note");
    await owner.close();
    expect(await standby.call("reply", { event_id: id, text: "x" })).toBe("the standby sent x");
    await expect.poll(() => post("/who")).toMatchObject({ who: "the standby" });
  });

  test("a standby finishes its look-ups", async () => {
    const { post, owner, standby } = await threeEls({
      resolve: () => new Promise(() => undefined),
    });
    await post("/pending");
    await owner.close();
    expect((await standby.next()).content).toBe("looked up by the standby");
  });

  test("with no standby, routes and replies say so", async () => {
    const { post, host, owner, standby } = await threeEls();
    const { id } = await post("/note");
    await standby.close();
    await owner.close();
    expect((await post("/who")).status).toBe(503);
    expect(await host.fail("reply", { event_id: id, text: "x" })).toContain("nothing was sent");
  });

  test("with no standby, a look-up expires in time", async () => {
    const config = { routing: { wait_ms: 300, pass_after_ms: 200 } };
    const never = { resolve: () => new Promise(() => undefined) };
    const { world, post, owner, standby } = await threeEls(never, { config });
    await standby.close();
    const { id } = await post("/pending");
    await owner.close();
    expect(await world.reaches(id, "expired")).toContain("no running process has the source mine");
  });

  test("a source of another name gets its routes", async () => {
    const { world, post, owner, standby } = await threeEls();
    await standby.close();
    await owner.close();
    await world.inProcessSession({ sources: [copy("the renamed", { name: "renamed" })] });
    expect(await post("/who")).toMatchObject({ who: "the renamed" });
  });
});

test("an owner under Ctrl-Z steps down", async () => {
  const world = await createWorld();
  await world.inProcessSession();
  world.write("mine.mjs", 'export default { name: "mine" };');
  const config = world.write("mine.yaml", "sources: [./mine.mjs]");
  const owner = await world.session({ args: ["--config", config] });
  await world.inProcessSession({ sources: [copy("the standby")] });
  owner.child.kill("SIGTSTP");
  await expect.poll(() => post(`${world.url}/who`)).toMatchObject({ who: "the standby" });
});

describe("a clash of routes", () => {
  const withRoute = (name, method, path) => ({
    name,
    routes: [{ method, path, handle: () => Response.json({ who: name }) }],
  });

  test.each([
    ["POST", "/send", "el's own /send"],
    ["POST", "/hooks/mine", "el's own /hooks/:name"],
    ["GET", "/:anything", "el's own /health"],
  ])("is reported for %s %s", async (method, path, winner) => {
    const world = await createWorld();
    const session = await world.inProcessSession({ sources: [withRoute("mine", method, path)] });
    expect(await session.call("status")).toContain(
      `Warning: The route ${method} ${path} of the source mine clashes with ${winner},`,
    );
  });

  test("is none for another method", async () => {
    const world = await createWorld();
    const session = await world.inProcessSession({ sources: [withRoute("mine", "PUT", "/send")] });
    expect(await session.call("status")).not.toContain("Warning");
  });

  test("between two sources lasts while the first runs", async () => {
    const world = await createWorld();
    const host = await world.inProcessSession();
    const first = await world.inProcessSession({ sources: [withRoute("zebra", "POST", "/in")] });
    await world.inProcessSession({ sources: [withRoute("aardvark", "POST", "/in")] });
    expect(await post(`${world.url}/in`)).toMatchObject({ who: "zebra" });
    expect(await host.call("status")).toContain("aardvark clashes with the source zebra's /in");
    await first.close();
    expect(await host.call("status")).not.toContain("clashes");
  });
});
