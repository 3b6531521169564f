import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import Sqlite from "better-sqlite3";
import { expect, test } from "vitest";
import { inspect } from "../../src/session/client-process.ts";
import { asPrompt, CHANNEL, claudeSession } from "../support/client.ts";
import { reviewComment, run } from "../support/payloads.ts";
import { createWorld, EL } from "../support/world.ts";

const withGrace = (grace_ms, config = {}) =>
  createWorld({ config: { delivery: { grace_ms }, ...config } });

test("an unconfirmed push wakes the session once, with counts and kinds only", async () => {
  const world = await withGrace(300);
  const session = await claudeSession(world, CHANNEL, { wrapped: true });
  const hook = await session.arm("SessionStart");
  await Promise.all([
    world.post(...reviewComment({ body: "somebody's words" })),
    world.post(...run()),
  ]);
  expect(await hook.closed).toBe(2);
  expect(hook.stderr).toMatch(
    /^el has 2 unseen events \((1 review, 1 ci_failure|1 ci_failure, 1 review)\)\. Call el's inbox tool to read them\.\n$/,
  );
  expect(hook.stdout).toBe("");

  // The model ignored it. The next waiter is not used for the same batches, only replaced.
  const second = await session.arm();
  await session.arm();
  expect(await second.closed).toBe(0);
  expect(await session.call("status")).toContain("Pushes are not arriving; the hook wakes it");
});

test("a session known to be deaf is woken with no grace, also after /clear", async () => {
  const world = await withGrace(60_000);
  const advance = world.fakeClock();
  const session = await claudeSession(world);
  await world.post(...run());
  await session.next();
  const first = await session.arm();
  advance(61_000);
  await session.call("status");
  expect(await first.closed).toBe(2);
  await session.call("inbox");

  const second = await session.arm("SessionStart", { source: "clear", session_id: "a-new-one" });
  await world.post(...reviewComment());
  expect(await second.closed).toBe(2);
  expect(second.stderr).toContain("1 unseen event (1 review)");
});

test("a batch that stays unseen is woken for three times at most", async () => {
  const world = await withGrace(0);
  const advance = world.fakeClock();
  const session = await claudeSession(world);
  await world.post(...run());
  await session.next();
  for (let i = 0; i < 3; i++) {
    expect(await session.fire("Stop").closed).toBe(2);
    advance(6 * 60_000);
  }
  const fourth = await session.arm();
  await session.call("status");
  expect(await session.call("status")).toContain("the hook wakes it");
  expect(await fourth.kill("SIGTERM")).toBe(0);
});

test("only a push at the head of a prompt is a receipt", async () => {
  const world = await withGrace(60_000);
  const session = await claudeSession(world);
  const waiter = await session.arm();
  const { event_id } = await world.post(...run());
  const prompt = asPrompt(await session.next());
  for (const quoting of [
    `Look at this: ${prompt}`,
    `<channel source="slack" event_id="x">\n${prompt}`,
  ]) {
    expect(await session.fire("UserPromptSubmit", { prompt: quoting }).closed).toBe(0);
  }
  await world.reaches(event_id, "pushed");
  expect(await session.fire("UserPromptSubmit", { prompt }).closed).toBe(0);
  expect(await world.reaches(event_id, "seen")).toContain("its push started a turn");
  expect(await session.call("status")).toContain("Pushes are known to arrive");

  await session.client.close();
  expect(await waiter.closed).toBe(0);
});

test("a session that does not listen is not woken, unless the config says always", async () => {
  const world = await withGrace(0);
  const session = await claudeSession(world, []);
  await world.post(...run());
  await session.next();
  expect(await session.fire("Stop").closed).toBe(0);

  const always = await withGrace(0, { wake: "always" });
  const woken = await claudeSession(always, [], { env: { CLAUDE_CODE_SESSION_ID: "by-id" } });
  await always.post(...run());
  expect(await woken.fire("Stop", { session_id: "by-id" }, {}).closed).toBe(2);
});

test("a hook that starts before its server waits for it", async () => {
  const world = await withGrace(0, { wake: "always" });
  const hook = world.spawn(["hook"]);
  hook.child.stdin.end(
    JSON.stringify({ hook_event_name: "SessionStart", source: "startup", session_id: "early" }),
  );
  await claudeSession(world, [], { env: { CLAUDE_CODE_SESSION_ID: "early" } });
  await world.post(...run());
  expect(await hook.closed).toBe(2);
});

test("it exits 0 in silence wherever it has nothing to do", async () => {
  const world = await withGrace(0);
  const session = await claudeSession(world);
  const signalled = await session.arm();
  expect(await signalled.kill("SIGTERM")).toBe(0);
  await world.post(...run());
  await session.next();

  const CLAUDE_PID = String(session.child.pid);
  const stop = JSON.stringify({ hook_event_name: "Stop" });
  const results = await Promise.all([
    world.run(["hook"], { input: stop, env: { CLAUDE_PID, CLAUDE_CODE_ENTRYPOINT: "sdk-cli" } }),
    world.run(["hook"], {
      input: JSON.stringify({ hook_event_name: "PostToolUse", agent_id: "a" }),
      env: { CLAUDE_PID },
    }),
    world.run(["hook"], { input: stop, env: { CLAUDE_PID: "999999" } }),
    world.run(["hook"], { input: "not json", env: { CLAUDE_PID } }),
    world.run(["hook"], {
      input: stop,
      env: {
        CLAUDE_PID,
        EL_HOME: world.write("broken/el.db", "no database ".repeat(99)).slice(0, -6),
      },
    }),
  ]);
  expect(results).toEqual(results.map(() => ({ code: 0, stdout: "", stderr: "" })));
});

test("where there is no /proc, ps tells the same about a process", () => {
  expect(inspect(process.pid, false)).toMatchObject({
    parent: process.ppid,
    args: expect.arrayContaining([expect.stringContaining("node")]),
  });
});

test("the waiter moves to the new server when the client reconnects el", async () => {
  const world = await withGrace(0, { wake: "always" });
  const env = { CLAUDE_CODE_SESSION_ID: "any" };
  const session = await claudeSession(world, [], { env });
  const hook = await session.arm("Stop", {}, {});
  await session.client.close();
  await session.closed;
  await claudeSession(world, [], { env });
  await world.post(...run());
  expect(await hook.closed).toBe(2);
});

test.each([
  ["with --wait takes the waiter's place", "UserPromptSubmit --wait", [0, 2]],
  ["as el 0.1 installed it leaves the waiter", "UserPromptSubmit", [2, 0]],
])("a prompt's hook %s", async (_name, event, codes) => {
  const world = await withGrace(0);
  const session = await claudeSession(world, CHANNEL, { env: { DO_NOT_TRACK: "1" } });
  const hooks = [await session.arm(), await session.arm(event)];
  await world.post(...run());
  expect(await Promise.all(hooks.map(({ closed }) => closed))).toEqual(codes);
});

test("the hook after inbox prints what was read for the terminal", async () => {
  const world = await withGrace(60_000);
  const session = await claudeSession(world);
  await world.post(...run());
  await session.next();
  await session.call("inbox");
  const hook = session.fire("PostToolUse --no-wait", { tool_name: "mcp__el__inbox" });
  expect(await hook.closed).toBe(0);
  expect(JSON.parse(hook.stdout).systemMessage).toMatch(/^el: CI failed in acme\/app/);
});

// With no server, a hook that took its client for a listening one would wait for good.
test.each(["-p", "--print", "-cp"])("an editor's claude %s is not held up", async (flag) => {
  const world = await createWorld();
  const script = world.write("claude", `"${process.execPath}" "${EL}" hook; exit`);
  const result = await world.run([script, flag, ...CHANNEL], {
    via: ["sh"],
    argv0: "claude",
    env: { CLAUDE_CODE_ENTRYPOINT: "claude-vscode" },
    input: JSON.stringify({ hook_event_name: "SessionStart", source: "startup" }),
  });
  expect(result.code).toBe(0);
});

test("a session that Ctrl-Z holds cannot be woken until it goes on", async () => {
  const world = await withGrace(0);
  const session = await world.session();
  const presence = () => JSON.parse(world.query("SELECT presence FROM sessions")[0].presence);
  // It must not stop before it has said so, however long that takes.
  const db = new Sqlite(join(world.elHome, "el.db")).exec("BEGIN IMMEDIATE");
  session.child.kill("SIGTSTP");
  await sleep(300);
  db.close();
  await expect.poll(presence).toEqual({ suspended: true });
  await expect
    .poll(() => session.child.kill("SIGCONT") && presence(), { interval: 200 })
    .toEqual({});
});
