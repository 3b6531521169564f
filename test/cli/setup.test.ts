import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { createGitHub } from "../support/github.ts";
import { run } from "../support/payloads.ts";
import { createWorld, EL } from "../support/world.ts";

const read = (world, path) => readFileSync(join(world.home, path), "utf8");

test("init keeps everything else, changes nothing the second time, and --remove undoes it", async () => {
  const world = await createWorld({ env: { GITHUB_WEBHOOK_SECRET: undefined } });
  const servers =
    '{\n\t"big": 12345678901234567890,\n\t"mcpServers": {\n\t\t"other": {\n\t\t\t"command": "x"\n\t\t}\n\t}\n}\n';
  const settings = {
    permissions: { allow: ["Bash(ls)"] },
    hooks: { Stop: [{ hooks: [{ type: "command", command: "say done" }] }] },
  };
  world.write(join(world.home, ".claude.json"), servers);
  world.write(join(world.home, ".claude/settings.json"), JSON.stringify(settings));

  const first = await world.run(["init", "--wake", "always"], { input: "y\n" });
  expect(first).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/register the MCP server.*el claude/s),
  });
  expect(JSON.parse(read(world, ".claude.json")).mcpServers.el).toEqual({
    type: "stdio",
    command: process.execPath,
    args: [EL],
  });
  const { permissions, hooks } = JSON.parse(read(world, ".claude/settings.json"));
  expect(permissions.allow).toEqual([
    "Bash(ls)",
    "mcp__el__inbox",
    "mcp__el__ack",
    "mcp__el__status",
    "mcp__el__fetch_logs",
  ]);
  expect(hooks.Stop).toMatchObject([
    settings.hooks.Stop[0],
    { hooks: [{ command: expect.stringMatching(/el\.js'? hook$/), asyncRewake: true }] },
  ]);
  expect(read(world, ".claude/channels/el/.env")).toMatch(/^GITHUB_WEBHOOK_SECRET=\w{64}\n$/);
  expect(read(world, ".claude/channels/el/config.yaml")).toMatch(/settle_ms: 0.*wake: always/s);

  expect((await world.run(["init", "--wake", "always"])).stdout).toContain("Nothing to change.");
  await world.run(["init", "--remove", "--yes"]);
  expect(read(world, ".claude.json")).toBe(servers);
  expect(JSON.parse(read(world, ".claude/settings.json"))).toEqual(settings);
});

test("init changes nothing on a dry run, without a yes, or when a file does not parse", async () => {
  const world = await createWorld({ config: null });
  expect(await world.run(["init", "--dry-run"])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(".claude.json"),
  });
  expect(await world.run(["init"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("--yes"),
  });
  world.write(join(world.home, ".claude/settings.json"), '{\n  "a": 1,\n}');
  expect(await world.run(["init", "--yes"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("settings.json:3"),
  });
  expect(read(world, ".claude/settings.json")).toBe('{\n  "a": 1,\n}');
  expect([existsSync(join(world.home, ".claude.json")), existsSync(world.elHome)]).toEqual([
    false,
    false,
  ]);
});

test("init --project --no-hooks stays in the folder, and passes on a home of the user's choice", async () => {
  const world = await createWorld();
  const dir = world.checkout();
  await world.run(["init", "--yes", "--project", "--no-hooks"], {
    cwd: dir,
    env: { EL_HOME: "~/my el" },
  });
  expect(JSON.parse(readFileSync(join(dir, ".mcp.json"), "utf8")).mcpServers.el.env).toEqual({
    EL_HOME: join(world.home, "my el"),
  });
  expect(
    Object.keys(JSON.parse(readFileSync(join(dir, ".claude/settings.local.json"), "utf8"))),
  ).toEqual(["permissions"]);
  expect(existsSync(join(world.home, ".claude.json"))).toBe(false);
});

test("el claude adds the channel flag where it swallows nothing, and ends as Claude Code does", async () => {
  const world = await createWorld();
  expect(await world.run(["claude"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Install Claude Code"),
  });
  world.program("claude", "console.log(process.argv.slice(2).join('|')); process.exit(7)");
  expect(await world.run(["claude", "--model", "x", "fix it"])).toMatchObject({
    code: 7,
    stdout: "--model|x|fix it|--dangerously-load-development-channels|server:el\n",
  });
});

test("status counts received, pushed and seen apart", async () => {
  const world = await createWorld();
  const session = await world.session({ dir: world.checkout() });
  const { event_id } = await world.post(...run());
  await world.post(...run({ workflowId: 2, sha: "abc" }));
  await session.next();
  await session.next();
  await session.call("ack", { event_id });
  const { stdout } = await world.run(["status"]);
  expect(stdout).toContain(`Host: process ${session.child.pid}`);
  expect(stdout).toContain(world.url);
  expect(stdout).toMatch(/acme\/app on main.*\n +2 received, 2 pushed, 1 seen/);
});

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

test("doctor finds a sound set-up sound, by a round trip that wakes no session", async () => {
  const world = await createWorld({ github: await createGitHub() });
  await world.run(["init", "--yes"]);
  const session = await world.session();
  expect(await doctor(world)).toEqual({
    code: 0,
    stdout: expect.stringContaining("stored, pushed and confirmed"),
  });
  expect(session.pushes).toEqual([]);
});

test("doctor names a missing secret, token and hooks, a busy port and what turns channels off", async () => {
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

test("doctor names mismatched signatures, a rejected token, and sessions that differ or never confirm", async () => {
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

test("doctor names a better-sqlite3 binary that does not load", async () => {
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
