import { describe, expect, onTestFinished, test, vi } from "vitest";
import { asPrompt } from "../support/client.ts";
import { ciFails, conversation } from "../support/hooks.ts";
import { reviewComment } from "../support/payloads.ts";
import { createWorld } from "../support/world.ts";

const withGrace = (grace_ms = 0) => createWorld({ config: { delivery: { grace_ms } } });

/** Moves the clock of every el that is opened from now on. */
function fakeClock() {
  const realNow = Date.now;
  let ahead = 0;
  const spy = vi.spyOn(Date, "now").mockImplementation(() => realNow() + ahead);
  onTestFinished(() => spy.mockRestore());
  return (ms) => {
    ahead += ms;
  };
}

/** The end of a tool call has it check for a wake. One commit notes the end, and one the wake. */
async function waiterAfterCheck(session) {
  await session.call("status");
  for (let commits = 0; commits < 2; commits++) await session.el.store.write(() => undefined);
  return session.state().presence.waiter;
}

test.each([
  ["Esc", []],
  ["an API error", ["StopFailure"]],
])("after %s in a woken turn, the next event wakes it", async (_name, hooks) => {
  const world = await withGrace();
  const session = await conversation(world);
  await session.wake();
  for (const hook of hooks) await session.fire(hook);
  await ciFails(world);
  await session.isWoken(2);
});

test.each([
  ["an ignored wake is", ["Stop"], 2],
  ["a failed turn's wake is", ["StopFailure"], 2],
  ["an interrupted wake is not", ["UserPromptSubmit", "Stop"], 1],
])("%s repeated", async (_name, hooks, wakes) => {
  const advance = fakeClock();
  const session = await conversation(await withGrace());
  await session.wake();
  for (const hook of hooks) await session.fire(hook);
  expect(await waiterAfterCheck(session)).toBe("waiting");
  advance(31_000);
  expect(await waiterAfterCheck(session)).toBe(wakes === 2 ? "woken" : "waiting");
  await session.isWoken(wakes);
});

test("with channels known to be off, the first wake has no grace", async () => {
  const world = await withGrace(600_000);
  const session = await conversation(world, { env: { DISABLE_TELEMETRY: "0" } });
  await ciFails(world);
  await session.isWoken();
});

test("pushes count as arriving only until one stays unconfirmed", async () => {
  const world = await withGrace();
  const session = await conversation(world, { hasFlag: false });
  await session.call("ack", { event_id: await ciFails(world).finally(session.next) });
  expect(await session.call("status")).toContain("Pushes are known to arrive; they wake it");
  await ciFails(world);
  await expect.poll(() => session.call("status")).toContain("cannot be woken");
});

describe("when the session dies", () => {
  test.each([
    ["in the turn, what inbox returned passes on", () => undefined, "ready"],
    ["after the turn, it does not", (session) => session.fire("Stop"), "seen"],
    ["after ack, it does not", (session, event_id) => session.call("ack", { event_id }), "seen"],
  ])("%s", async (_name, then, state) => {
    const world = await withGrace();
    await world.inProcessSession({ profile: { headless: true } });
    const session = await conversation(world);
    const id = await session.wake();
    await session.call("inbox");
    await then(session, id);
    await session.close();
    await expect.poll(() => world.query("SELECT id FROM sessions")).toHaveLength(1);
    expect((await world.event(id)).state).toBe(state);
  });

  test("after reply, it does not", async () => {
    const world = await withGrace();
    const sources = [{ name: "peer", reply: () => "Sent." }];
    const host = await world.inProcessSession({ sources, profile: { headless: true } });
    const session = await conversation(world);
    const draft = { kind: "note", title: "Hello", replyTo: { label: "peer", target: 1 } };
    const [{ id }] = await host.el.sources.contextOf("peer").emit(draft);
    await session.call("inbox");
    await session.call("reply", { event_id: id, text: "Hi" });
    await session.close();
    await expect.poll(() => world.query("SELECT id FROM sessions")).toHaveLength(1);
    expect((await world.event(id)).state).toBe("seen");
  });
});

describe("after a failed turn", () => {
  test("another session takes what it had read", async () => {
    const world = await withGrace();
    const session = await conversation(world);
    const id = await session.wake();
    await session.call("inbox");
    const other = await conversation(world);
    await session.fire("StopFailure");
    expect((await other.next()).meta).toMatchObject({ event_id: id, replayed: "true" });
  });

  test("the push that began it is unseen again, and not pushed again", async () => {
    const world = await withGrace(600_000);
    const session = await conversation(world);
    const id = await ciFails(world);
    await session.fire("UserPromptSubmit", { prompt: asPrompt(await session.next()) });
    await session.fire("StopFailure");
    expect(await session.call("inbox")).toContain(id);
    expect(session.pushes).toHaveLength(1);
  });

  test("the session ranks low until a turn finishes", async () => {
    const session = await conversation(await withGrace());
    await session.fire("StopFailure");
    expect(await session.call("status")).toContain("the hook wakes it. Its last turn failed");
    await session.fire("Stop");
    expect(await session.call("status")).not.toContain("failed");
  });
});

describe("a subagent", () => {
  async function withSubagent() {
    const world = await withGrace(600_000);
    const session = await conversation(world);
    const id = await ciFails(world);
    await session.next();
    const announce = (name) =>
      session.fire("PreToolUse", {
        agent_id: "a",
        tool_name: `mcp__el__${name}`,
        tool_use_id: "t1",
      });
    const call = async (name, args, toolUseId = "t1") => {
      const _meta = { "claudecode/toolUseId": toolUseId };
      return (await session.client.callTool({ name, arguments: args, _meta })).content[0].text;
    };
    return { world, id, announce, call };
  }

  test.each([
    ["status", () => ({}), "Session ss_"],
    ["inbox", () => ({}), "main conversation"],
    ["inbox", (event_id) => ({ event_id }), "CI failed"],
    ["ack", (event_id) => ({ event_id }), "Nothing was confirmed"],
    ["fetch_logs", (event_id) => ({ event_id }), "token"],
  ])("calls %s with no reminder, and uses nothing up", async (name, args, expected) => {
    const { world, id, announce, call } = await withSubagent();
    await announce(name);
    const text = await call(name, args(id));
    expect(text).toContain(expected);
    expect(text).not.toContain("call inbox");
    expect((await world.event(id)).state).toBe("pushed");
  });

  test("does not keep the conversation from its own call", async () => {
    const { id, announce, call } = await withSubagent();
    await announce("inbox");
    expect(await call("inbox", {}, "t2")).toContain(id);
  });
});

describe("what was read", () => {
  const afterInbox = (session) => session.fire("PostToolUse", { tool_name: "mcp__el__inbox" });

  test("is shown to the human once, a line each, with no escape codes", async () => {
    const world = await withGrace(600_000);
    const session = await conversation(world);
    await ciFails(world, { workflow: "\x1b[31mLint\x1b[0m\x1b]0;title\x07" });
    await world.post(...reviewComment());
    await expect.poll(() => session.pushes).toHaveLength(2);
    await session.call("inbox");
    const { show } = await afterInbox(session);
    expect(show.split("\n")).toEqual([
      expect.stringMatching(/^el: CI failed in acme\/app on main: "Lint"$/),
      expect.stringMatching(/^el: .*acme\/app/),
    ]);
    expect(await afterInbox(session)).toEqual({});
  });

  test("is counted after 20 lines", async () => {
    const session = await conversation(await withGrace(600_000));
    const drafts = Array.from({ length: 23 }, (_, n) => ({ kind: "note", title: `Note ${n}` }));
    await session.el.sources.contextOf("ipc").emit(drafts);
    await session.call("inbox");
    const lines = (await afterInbox(session)).show.split("\n");
    expect(lines.slice(19)).toEqual(["el: Note 19", "el: and 3 more"]);
  });

  test("is listed by status, with its id", async () => {
    const session = await conversation(await withGrace());
    const id = await session.wake();
    expect(await session.call("status")).not.toContain(id);
    await session.call("inbox");
    expect(await session.call("status")).toContain(`- ${id}: CI failed in acme/app`);
  });
});
