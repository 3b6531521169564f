import { randomUUID } from "node:crypto";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { nextWorkDir } from "../../src/session/work-dir.ts";
import { ciFails, conversation } from "../support/hooks.ts";
import { createWorld } from "../support/world.ts";

async function start(config = {}) {
  const world = await createWorld({ config: { delivery: { grace_ms: 0 }, ...config } });
  const dir = world.checkout();
  return {
    world,
    dir,
    open: (options) => conversation(world, { dir, ...options }),

    /** A process that Claude Code starts in the background. A spare one has no state. */
    job(state, source = "fork", id = randomUUID()) {
      const jobDir = join(world.home, ".claude/jobs", id.slice(0, 8));
      if (state) world.write(join(jobDir, "state.json"), JSON.stringify(state));
      const env = { CLAUDE_JOB_DIR: jobDir, EL_LAUNCHER_PID: "1" };
      return conversation(world, { id, dir, env, source, hasFlag: false });
    },
  };
}

describe("after the left arrow", () => {
  async function moved(before = () => undefined) {
    const { world, open, job } = await start();
    const old = await open();
    const result = await before(old, world);
    const next = await job({ movedFromSessionId: old.id });
    return { world, old, next, result };
  }

  test("the new process is woken, and the old one gets nothing", async () => {
    const { old, next } = await moved((session) => session.fire("Stop"));
    await old.fire("Notification");
    await next.wake();
    expect(old.pushes).toEqual([]);
  });

  test("what the old one had not read follows", async () => {
    const { next, result: id } = await moved((old) => old.wake());
    expect((await next.next()).meta.event_id).toBe(id);
  });

  test("so does what was addressed to it", async () => {
    const { next } = await moved((old) => {
      const to = { type: "session", session: old.state().id };
      return old.el.sources.contextOf("ipc").emit({ kind: "note", title: "For you", to });
    });
    expect((await next.next()).content).toBe("For you");
  });

  test("its name and its filter follow", async () => {
    const { old, next } = await moved((old) => old.call("set_filter", { channels: "ops" }));
    expect(next.state()).toMatchObject({
      agent: old.state().agent,
      override: { channels: ["ops"] },
    });
  });

  test("its watches follow", async () => {
    const watch = { kind: "file", paths: ["done"] };
    const { world, next } = await moved((old) => old.call("watch", watch));
    await expect.poll(() => next.call("status")).toContain(`(${next.state().id}`);
    const write = () => world.write(join(next.state().dir, "done"), "x") && next.pushes;
    await expect.poll(write, { interval: 200 }).toMatchObject([{ meta: { kind: "watch" } }]);
  });

  test("status says that the old one gets nothing", async () => {
    const { world } = await moved();
    expect((await world.run(["status"])).stdout).toContain("Its conversation has moved on");
  });

  test("a prompt in the old process makes it a session again", async () => {
    const { old, next } = await moved();
    await next.close();
    await old.fire("UserPromptSubmit");
    await old.fire("Stop");
    await old.wake();
  });
});

test("after /background the new process listens", async () => {
  const { open, job } = await start();
  const old = await open();
  await old.close();
  await (await job({ movedFromSessionId: old.id })).wake();
});

test("the left arrow before any prompt is a move too", async () => {
  const { world, open, job } = await start();
  const [old, id] = [await open(), randomUUID()];
  const record = { sessionId: old.id, parkedJobId: id.slice(0, 8) };
  world.write(join(world.home, ".claude/sessions/42.json"), JSON.stringify(record));
  await (await job({ interactiveLineage: true }, "startup", id)).wake();
  expect(old.pushes).toEqual([]);
});

test("a plain conversation does not begin to listen by moving", async () => {
  const { open, job } = await start();
  const plain = await open({ hasFlag: false });
  await open();
  expect((await job({ movedFromSessionId: plain.id })).state().listens).toBe(false);
});

test("/fork leaves the events with the original", async () => {
  const { open, job } = await start();
  const original = await open();
  const copy = await job({ forkParentSessionId: original.id });
  expect(copy.state()).toMatchObject({ listens: false, presence: { isCopy: true } });
  await copy.fire("Stop");
  await original.wake();
  expect(copy.pushes).toEqual([]);
});

test("with no record of the move, the folder's latest conversation has moved", async () => {
  const { open } = await start();
  const old = await open();
  const next = await open({ source: "fork", hasFlag: false, env: { EL_LAUNCHER_PID: "1" } });
  await next.wake();
  expect(old.state().presence.vacant).toBe("left");
});

test.each([
  ["--fork-session", { source: "fork", env: { EL_LAUNCHER_PID: "1" } }],
  ["a Claude started in its shell", { hasFlag: false, env: { EL_LAUNCHER_PID: "1" } }],
])("%s leaves a running conversation alone", async (_name, options) => {
  const { open } = await start();
  const original = await open();
  await open(options);
  expect(original.state().presence).toMatchObject({ waiter: "waiting" });
});

test("/branch is no move", async () => {
  const { open } = await start();
  const other = await open();
  const session = await open({ hasFlag: false, env: { EL_LAUNCHER_PID: "1" } });
  await session.fire("SessionStart", { source: "fork", session_id: "a-branch" });
  expect([session.state().listens, other.state().presence.vacant]).toEqual([false, undefined]);
});

test.each([
  ["--resume", ({ id }) => ({ id, source: "resume" })],
  ["--continue --fork-session", () => ({ source: "fork" })],
])("%s with no flag goes on listening", async (_name, optionsFor) => {
  const { open } = await start();
  const first = await open();
  await first.close();
  await (await open({ ...optionsFor(first), hasFlag: false })).wake();
});

test("a new server keeps the filter, also after /clear", async () => {
  const { open } = await start();
  const first = await open();
  await first.call("set_filter", { repo: "acme/other" });
  await first.fire("SessionStart", { source: "clear", session_id: "cleared" });
  await first.close();
  const second = await open({ id: "cleared", source: null, hasFlag: false });
  expect(second.state()).toMatchObject({ listens: true, override: { repo: "acme/other" } });
});

test("a spare process takes nothing until it has a task", async () => {
  const { world, job } = await start();
  const spare = await job(undefined, "startup");
  const id = await ciFails(world);
  expect(await world.reaches(id, "ready")).toContain("no session is running");
  await spare.fire("UserPromptSubmit");
  expect((await spare.next()).meta.event_id).toBe(id);
});

describe("in a worktree", () => {
  async function entered() {
    const { world, dir, open } = await start();
    const session = await open();
    const tree = join(dir, ".claude/worktrees/fix");
    world.git(dir, "worktree", "add", "-b", "fix", tree);
    await session.fire("PostToolUse", { tool_name: "EnterWorktree", cwd: tree });
    return { world, dir, tree, session };
  }

  test("the scope follows, there and back", async () => {
    const { dir, session } = await entered();
    expect(await session.call("status")).toContain("acme/app on fix");
    await session.fire("PostToolUse", { tool_name: "ExitWorktree", cwd: dir });
    expect(await session.call("status")).toContain("acme/app on main");
  });

  test("a watch's paths start there", async () => {
    const { world, tree, session } = await entered();
    await session.call("watch", { kind: "file", paths: ["done"] });
    world.write(join(tree, "done"), "x");
    expect((await session.next()).meta.status).toBe("success");
  });
});

test("the scope follows /cd, which fires no hook", async () => {
  const { world, dir } = await start();
  const record = (cwd) =>
    world.write(join(world.home, ".claude/sessions/42.json"), JSON.stringify({ cwd }));
  record(dir);
  const session = await world.inProcessSession({ dir, profile: { client: { pids: [42] } } });
  record(world.checkout("https://github.com/acme/other.git"));
  await expect.poll(() => session.call("status")).toContain("acme/other on main");
});

test.each([
  ["a subfolder", true, false],
  ["a subfolder", false, false],
  ["a nested clone", true, false],
  ["a nested clone", false, true],
  ["a scratch folder", true, false],
  ["a scratch folder", false, true],
  ["another checkout", true, true],
  ["a missing folder", false, false],
])("going to %s, in a turn: %s, moves the session: %s", async (place, isInTurn, moves) => {
  const { world, dir } = await start();
  const cwd = {
    "a subfolder": join(dir, "src"),
    "a nested clone": join(dir, "vendor"),
    "a scratch folder": world.bin,
    "another checkout": join(world.home, "other"),
    "a missing folder": join(world.home, "gone"),
  }[place];
  for (const made of [join(dir, "src"), join(dir, "vendor/.git"), join(world.home, "other/.git")]) {
    mkdirSync(made, { recursive: true });
  }
  expect(nextWorkDir(dir, cwd, isInTurn)).toBe(moves ? cwd : dir);
});
