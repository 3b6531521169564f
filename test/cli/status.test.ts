import { describe, expect, test } from "vitest";
import { ciFails, conversation } from "../support/hooks.ts";
import { createWorld } from "../support/world.ts";

const patientWorld = () => createWorld({ config: { delivery: { grace_ms: 600_000 } } });

test("status counts received, pushed and seen apart", async () => {
  const world = await createWorld();
  const session = await world.inProcessSession({ dir: world.checkout() });
  const event_id = await ciFails(world);
  await ciFails(world, { sha: "abc" });
  await session.next();
  await session.next();
  await session.call("ack", { event_id });
  const { stdout } = await world.run(["status"]);
  expect(stdout).toContain(`Host: process ${process.pid}`);
  expect(stdout).toContain(world.url);
  expect(stdout).toMatch(/acme\/app on main.*\n +2 received, 2 pushed, 1 seen/);
});

test.each([
  ["a waiter", {}, /the hook wakes it\.\n/],
  ["no flag", { hasFlag: false }, /cannot be woken.*el claude --resume [\w-]{36}/],
  ["no hooks", { source: null }, /No hook has reached it: run `el init`/],
])("status describes a session with %s", async (_name, options, expected) => {
  const world = await patientWorld();
  await conversation(world, options);
  expect((await world.run(["status"])).stdout).toMatch(expected);
});

describe("--line", () => {
  const line = async (world, session_id) =>
    (await world.run(["status", "--line"], { input: JSON.stringify({ session_id }) })).stdout;

  test("is about the session that asks", async () => {
    const world = await patientWorld();
    const sessions = [await conversation(world), await conversation(world, { hasFlag: false })];
    await ciFails(world);
    expect(
      await Promise.all([...sessions, { id: "gone" }].map(({ id }) => line(world, id))),
    ).toEqual([
      "el: listening · 1 unseen\n",
      "el: cannot be woken (el status)\n",
      "el: not connected (/mcp)\n",
    ]);
  });

  test("is about all for anybody else, whose input may stay open", async () => {
    const world = await patientWorld();
    await conversation(world);
    await conversation(world, { hasFlag: false });
    const running = world.spawn(["status", "--line"]);
    expect([await running.closed, running.stdout]).toEqual([0, "el: 1 of 2 sessions listening\n"]);
  });

  test("says that a broken database cannot be read", async () => {
    const world = await createWorld();
    world.write("el.db", "no database ".repeat(99));
    expect(await line(world, "any")).toBe("el: cannot read its state (el doctor)\n");
  });
});

describe("el events", () => {
  async function listed(flags, isTerminal) {
    const world = await createWorld();
    const { el } = await world.inProcessSession();
    const routine = { kind: "push", title: "Routine", ignored: "it is a tag" };
    await el.sources
      .contextOf("github")
      .emit([{ kind: "note", title: "Matters" }, routine, routine]);
    const terminal = world.write("terminal.cjs", "process.stdout.isTTY = true");
    const env = isTerminal ? { NODE_OPTIONS: `--require ${terminal}` } : {};
    return (await world.run(["events", "-n", "2", ...flags], { env })).stdout;
  }

  test("leads with what mattered in a terminal", async () => {
    expect(await listed([], true)).toMatch(/Matters\n.*\n2 ignored events not shown \(--all.*\n$/);
  });

  test.each([
    [[], false],
    [["--all"], true],
    [["--json"], true],
    [["--state", "ignored"], true],
  ])("with %j, in a terminal: %s, folds nothing", async (flags, isTerminal) => {
    expect((await listed(flags, isTerminal)).match(/Routine|not shown/g)).toEqual([
      "Routine",
      "Routine",
    ]);
  });
});
