import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { createTestSession } from "el-channel";
import { expect, onTestFinished, test } from "vitest";
import deploys from "../examples/deploy-channel.ts";
import { createWorld } from "./support/world.ts";

const TOKEN = { authorization: "Bearer a-deploy-token" };

test("the example is a two-way channel of under 40 lines, under the test helper", async () => {
  expect(
    readFileSync("examples/deploy-channel.ts", "utf8").trimEnd().split("\n").length,
  ).toBeLessThan(40);
  const session = await createTestSession({
    sources: [deploys],
    env: { DEPLOY_TOKEN: "a-deploy-token" },
  });
  onTestFinished(session.close);
  const body = JSON.stringify({ service: "shop", version: "1.2.3" });
  expect((await fetch(`${session.url}/deploys`, { method: "POST", body })).status).toBe(401);
  await fetch(`${session.url}/deploys`, { method: "POST", body, headers: TOKEN });
  const { content, meta } = await session.next();
  expect(content).toMatch(/^shop was deployed\n<untrusted>\n1.2.3/);
  await session.call("reply", { event_id: meta.event_id, text: "Looks healthy." });
  expect(await (await fetch(`${session.url}/deploys/shop`, { headers: TOKEN })).json()).toEqual({
    answer: "Looks healthy.",
  });
});

const FLAKY = `{
  name: "feed",
  async start(ctx) {
    const starts = await ctx.update((tx) => (tx.set("starts", (tx.get("starts") ?? 0) + 1), tx.get("starts")));
    console.log("noise on stdout");
    setTimeout(() => { throw new Error("stray"); });
    if (starts === 1) throw new Error("the connection dropped");
    await ctx.emit({ kind: "tick", title: "Start " + starts });
  },
  routes: [{ method: "POST", path: "/feed/:how", handle(request) { throw request.params.how === "refuse" ? new ElError("forbidden", "No.") : new Error("a bug"); } }],
  tools: [defineTool({ name: "double", description: "", input: z.object({ n: z.number() }), run: ({ n }) => String(2 * n) })],
}`;

async function expectWorking(world, session) {
  expect((await session.next()).content).toBe("Start 2");
  expect(await session.call("double", { n: 21 })).toMatch(/^42/);
  const statuses = ["refuse", "crash"].map(
    async (how) => (await fetch(`${world.url}/feed/${how}`, { method: "POST" })).status,
  );
  expect(await Promise.all(statuses)).toEqual([403, 500]);
}

test("the config loads a module, whose faults end nothing, and names one that does not load", async () => {
  const world = await createWorld({ config: { sources: ["./feed.mjs", "broken.mjs"] } });
  world.write(
    "feed.mjs",
    `import { defineTool, ElError, z } from "el-channel"; export default ${FLAKY};`,
  );
  world.write("broken.mjs", "export default { name: 'github' };");
  const session = await world.session();
  await expectWorking(world, session);
  expect((await session.client.listTools()).tools.at(-1)).toMatchObject({
    name: "double",
    inputSchema: { required: ["n"] },
  });
  expect(await session.call("status")).toContain(
    "broken.mjs is not running: the name github is taken",
  );
});

test("a program with a source of its own works while another el is the host", async () => {
  const world = await createWorld();
  await world.serve();
  const program = world.write(
    "server.mjs",
    `import { defineTool, ElError, startServer, z } from "${resolve("dist/library/index.js")}"; await startServer({ sources: [${FLAKY}] });`,
  );
  const session = await world.session({ via: [process.execPath, program] });
  await expectWorking(world, session);
  await session.kill();
  expect((await fetch(`${world.url}/feed/x`, { method: "POST" })).status).toBe(503);
});

test("a malformed event is refused with its field, and routing goes on", async () => {
  const errors = [];
  const handle = async (_request, ctx) => {
    for (const extra of [{ to: { type: "repo" } }, { debounce: { key: "k" } }, { title: 5 }, {}])
      await ctx
        .emit({ kind: "odd", title: "Sound", ...extra })
        .catch(({ message }) => errors.push(message));
    return Response.json({});
  };
  const session = await createTestSession({
    sources: [{ name: "odd", routes: [{ method: "POST", path: "/odd", handle }] }],
  });
  onTestFinished(session.close);
  await fetch(`${session.url}/odd`, { method: "POST" });
  expect((await session.next()).content).toBe("Sound");
  expect(errors.join("\n")).toMatch(/to must be.*\n.*debounce must be.*\n.*needs kind and title/);
});
