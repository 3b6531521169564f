// The built package, as a user imports it.
import { readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { createTestSession } from "el-channel";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import deploys from "../../examples/deploy-channel.ts";
import { closedAfterTest, temporaryDir } from "../support/store.ts";
import { createWorld } from "../support/world.ts";

const DEPLOYS = { sources: [deploys], env: { DEPLOY_TOKEN: "a-deploy-token" } };
const headers = { authorization: "Bearer a-deploy-token" };
const deploy = ({ url }, version = "1.2.3", sent = headers) =>
  fetch(`${url}/deploys`, {
    method: "POST",
    body: JSON.stringify({ service: "shop", version }),
    headers: sent,
  });

describe("the example", () => {
  test("has under 40 lines", () => {
    const lines = readFileSync("examples/deploy-channel.ts", "utf8").trimEnd().split("\n");
    expect(lines.length).toBeLessThan(40);
  });

  test("refuses a stranger", async () => {
    const session = closedAfterTest(await createTestSession(DEPLOYS));
    expect((await deploy(session, "1", {})).status).toBe(401);
  });

  test("is a two-way channel", async () => {
    const session = closedAfterTest(await createTestSession(DEPLOYS));
    await deploy(session);
    const { content, meta } = await session.next();
    expect(content).toMatch(/^shop was deployed\n<untrusted>\n1.2.3/);
    await session.call("reply", { event_id: meta.event_id, text: "Looks healthy." });
    const answer = await fetch(`${session.url}/deploys/shop`, { headers });
    expect(await answer.json()).toEqual({ answer: "Looks healthy." });
  });
});

describe("a test session", () => {
  test("starts a second one on the same log", async () => {
    const first = closedAfterTest(await createTestSession(DEPLOYS));
    const ops = closedAfterTest(await first.startSession({ env: { IPC_CHANNELS: "deploys" } }));
    await deploy(first);
    expect([(await ops.next()).meta.kind, first.notifications]).toEqual(["deploy", []]);
  });

  test("hands over to the second when it closes", async () => {
    const first = await createTestSession(DEPLOYS);
    await deploy(first);
    const { event_id } = (await first.next()).meta;
    const second = closedAfterTest(await first.startSession());
    await first.close();
    expect((await second.next()).meta).toMatchObject({ event_id, replayed: "true" });
    await expect.poll(async () => (await deploy(second, "2")).status).toBe(200);
  });

  test("rejects when nothing is pushed", async () => {
    const session = closedAfterTest(await createTestSession({ sources: [] }));
    await expect(session.next(1)).rejects.toThrow("Nothing was pushed in 1 ms.");
  });

  test("leaves no home behind when it cannot start", async () => {
    const scratch = temporaryDir();
    vi.stubEnv("TMPDIR", scratch);
    onTestFinished(() => vi.unstubAllEnvs());
    const starting = createTestSession({ sources: [], env: { WEBHOOK_PORT: "many" } });
    await expect(starting).rejects.toThrow("WEBHOOK_PORT");
    expect(readdirSync(scratch)).toEqual([]);
  });

  test("leaves nothing open, and no global changed", async () => {
    const world = await createWorld();
    const program = world.write(
      "program.mjs",
      `import { readdirSync } from "node:fs";
       import { createTestSession } from "${resolve("dist/library/index.js")}";
       const source = {
         name: "feed",
         start: () => new Promise(() => {}),
         routes: [{ method: "GET", path: "/feed", handle: () => { throw new Error("logged"); } }],
       };
       async function useOnce() {
         const first = await createTestSession({ sources: [source] });
         const second = await first.startSession();
         await fetch(first.url + "/feed", { headers: { connection: "close" } });
         await Promise.all([first.close(), second.close()]);
         await new Promise((resolve) => setTimeout(resolve, 200));
         return readdirSync("/dev/fd").length;
       }
       const before = Response;
       const [once, twice] = [await useOnce(), await useOnce()];
       console.log(twice - once, before === Response, process.listenerCount("SIGTSTP"));`,
    );
    const env = { TMPDIR: world.write(join(world.home, "tmp/keep"), "").slice(0, -5) };
    // The program ends by itself only if no socket, server or timer is left.
    const ran = await world.run([], { via: [process.execPath, program], env });
    expect(ran).toMatchObject({ code: 0, stdout: "0 true 0\n" });
    expect(readdirSync(env.TMPDIR)).toEqual(["keep"]);
  });
});

test("every export has a doc comment with an example", () => {
  const declarations = readdirSync("dist/types", { recursive: true })
    .filter((file) => file.endsWith(".d.ts"))
    .flatMap((file) => readFileSync(join("dist/types", file), "utf8").split(/^\/\*\*/m));
  const withExample = declarations.map(
    (each) => /@example(?:(?!\*\/).)*\*\/\nexport (?:declare )?\w+ (\w+)/s.exec(each)?.[1],
  );
  const index = readFileSync("dist/types/library/index.d.ts", "utf8");
  const exported = index.match(/(?<=[{,] (?:type )?)\w+(?=,| })/g).filter((name) => name !== "z");
  expect(exported.filter((name) => !withExample.includes(name))).toEqual([]);
});

const FLAKY = `{
  name: "feed",
  async start(ctx) {
    const starts = (ctx.storage.get("starts") ?? 0) + 1;
    await ctx.update((tx) => tx.set("starts", starts));
    console.log("noise on stdout");
    setTimeout(() => { throw new Error("stray"); });
    if (starts === 1) throw new Error("the connection dropped");
    await ctx.emit({ kind: "tick", title: "Start " + starts });
  },
  routes: [{
    method: "POST",
    path: "/feed/:how",
    handle({ params }) {
      throw params.how === "refuse" ? new ElError("forbidden", "No.") : new Error("a bug");
    },
  }],
  tools: [defineTool({
    name: "double", description: "", input: z.object({ n: z.number() }), run: ({ n }) => 2 * n,
  })],
}`;

describe.each([
  [
    "a module that the config names",
    (world) => {
      world.write("config.yaml", "sources: [./feed.mjs]\ndelivery: { settle_ms: 0 }");
      const imports = 'import { defineTool, ElError, z } from "el-channel";';
      world.write("feed.mjs", `${imports} export default ${FLAKY};`);
      return world.session();
    },
  ],
  [
    "a program beside another host",
    async (world) => {
      await world.inProcessSession({ profile: { headless: true } });
      const program = world.write(
        "feed.mjs",
        `import { defineTool, ElError, startServer, z } from "${resolve("dist/library/index.js")}";
         await startServer({ sources: [${FLAKY}] });`,
      );
      return world.session({ via: [process.execPath, program] });
    },
  ],
])("%s", (_name, start) => {
  test("outlives its faults, and keeps its tool", async () => {
    const session = await start(await createWorld());
    expect((await session.next()).content).toBe("Start 2");
    expect(await session.call("double", { n: 21 })).toBe("42");
  });

  test("has its route's errors answered and logged", async () => {
    const world = await createWorld();
    await start(world);
    const statusOf = async (how) =>
      (await fetch(`${world.url}/feed/${how}`, { method: "POST" })).status;
    expect([await statusOf("refuse"), await statusOf("crash")]).toEqual([403, 500]);
    expect(readFileSync(join(world.elHome, "el.log"), "utf8")).toMatch(/a bug.*feed\.mjs:\d+/);
  });
});
