import { once } from "node:events";
import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { channelBlockers } from "../../src/config/shared-settings.ts";
import { claudeSession, installAsReleased } from "../support/client.ts";
import { createGitHub } from "../support/github.ts";
import { run } from "../support/payloads.ts";
import { createWorld } from "../support/world.ts";

async function doctor(world, env = {}) {
  const { code, stdout } = await world.run(["doctor", "--json"], { env });
  const problems = JSON.parse(stdout).filter(({ level }) => level !== "ok");
  return {
    code,
    stdout,
    ...Object.fromEntries(
      problems.map(({ check, message, fix = "" }) => [check, `${message} ${fix}`]),
    ),
  };
}

test("a sound set-up is proved by a round trip that wakes no session", async () => {
  const world = await createWorld({ github: await createGitHub() });
  await world.run(["init", "--yes"]);
  const session = await world.session();
  expect(await doctor(world)).toEqual({
    code: 0,
    stdout: expect.stringContaining("stored, pushed and confirmed"),
  });
  expect(session.pushes).toEqual([]);
});

test("it names all that a bare machine lacks", async () => {
  const world = await createWorld({ env: { GITHUB_WEBHOOK_SECRET: undefined } });
  const squatter = createServer().listen(world.port, "127.0.0.1");
  onTestFinished(() => void squatter.close());
  await once(squatter, "listening");
  expect(await doctor(world, { DISABLE_TELEMETRY: "1" })).toMatchObject({
    code: 1,
    secret: expect.stringMatching(/no webhook secret.*el init/),
    token: expect.stringMatching(/no GitHub token.*gh auth login/),
    hooks: expect.stringMatching(/missing.*el init/),
    port: expect.stringMatching(/held by another program.*WEBHOOK_PORT/),
    channels: expect.stringContaining("DISABLE_TELEMETRY"),
  });
});

test("it names all that is wrong with a running el", async () => {
  const world = await createWorld({
    github: await createGitHub(),
    env: { GITHUB_TOKEN: "revoked-long-ago" },
  });
  await world.serve();
  const session = await world.session({
    env: { REVIEW_DEBOUNCE_MS: "5", GITHUB_WEBHOOK_SECRET: "only-this-session" },
  });
  await world.post(...run(), { secret: "wrong" });
  await world.post(...run());
  await session.next();
  const found = await doctor(world);
  expect(found).toMatchObject({
    signatures: expect.stringContaining("does not match"),
    token: expect.stringContaining("rejected the token from GITHUB_TOKEN"),
    settings: expect.stringContaining("REVIEW_DEBOUNCE_MS, GITHUB_WEBHOOK_SECRET"),
    receipts: expect.stringMatching(/never confirmed.*el claude/),
  });
  expect(found.stdout).not.toMatch(/only-this-session|revoked-long-ago/);
});

test("it names a better-sqlite3 binary that does not load", async () => {
  const world = await createWorld();
  const mismatch = world.write(
    "mismatch.cjs",
    "process.dlopen = () => { throw new Error('compiled against NODE_MODULE_VERSION 1') }",
  );
  expect(await doctor(world, { NODE_OPTIONS: `--require ${mismatch}` })).toMatchObject({
    code: 1,
    database: expect.stringMatching(/NODE_MODULE_VERSION.*npm rebuild better-sqlite3/),
  });
});

test("it names the hooks of el 0.1", async () => {
  const world = await createWorld();
  installAsReleased(world);
  expect((await doctor(world)).hooks).toMatch(/earlier version.*el init` again/);
});

test("it names a listening session whose waiter has gone", async () => {
  const world = await createWorld();
  const session = await claudeSession(world);
  await (await session.arm()).kill("SIGTERM");
  expect((await doctor(world)).waking).toMatch(/no hook is waiting.*Send it any prompt/);
});

test.each([
  [{ DISABLE_TELEMETRY: "0" }, ["DISABLE_TELEMETRY"]],
  [{ DO_NOT_TRACK: "1", DISABLE_GROWTHBOOK: "true" }, ["DO_NOT_TRACK", "DISABLE_GROWTHBOOK"]],
  [{ DO_NOT_TRACK: "0", CLAUDE_CODE_USE_VERTEX: "false", DISABLE_TELEMETRY: "" }, []],
])("%j turns channels off by %j", (env, names) => {
  expect(channelBlockers(env)).toEqual(names);
});
