import { randomUUID } from "node:crypto";
import { expect } from "vitest";
import { toCall } from "../../src/cli/hook-input.ts";
import { callSession } from "../../src/session/call-session.ts";
import { run } from "./payloads.ts";

let lastWorkflow = 0;

/** Posts a CI failure that supersedes no other, and returns its event's id. */
export async function ciFails(world, details = {}) {
  return (await world.post(...run({ workflowId: ++lastWorkflow, ...details }))).event_id;
}

/**
 * A conversation in Claude Code, with its el in this process. Its hooks are those of `el init`, less
 * their processes. `source` says how it starts, and null that no hook fires.
 */
export async function conversation(world, options = {}) {
  const { id = randomUUID(), hasFlag = true, source = "startup", dir, env = {} } = options;
  const startedAt = Date.now();
  const session = await world.inProcessSession({
    dir,
    env: { CLAUDE_CODE_SESSION_ID: id, ...env },
    profile: { listens: hasFlag, client: { pids: [], sessionId: id, hasFlag } },
    joined: false,
  });
  const { store, home } = session.el;
  const isOwn = (each) => each.client.sessionId === id && each.startedAt >= startedAt;
  const find = () => store.sessions.all().find(isOwn);
  await expect.poll(() => find()?.checkout, { interval: 5 }).toBeDefined();
  const sessionId = find().id;
  const wakes = [];

  /** Resolves once the server has dealt with the hook, with its answer unless it still waits. */
  async function fire(name, input = {}) {
    const wait = { UserPromptSubmit: true, PostToolUse: false }[name];
    const full = { hook_event_name: name, session_id: id, cwd: dir, ...input };
    const call = toCall(full, wait);
    // The last tool call notes its activity just after it has answered.
    await store.write(() => undefined);
    const before = store.sessions.get(sessionId).activeAt;
    await expect.poll(store.now, { interval: 1 }).toBeGreaterThan(before);
    const answered = callSession(home.run, sessionId, { ...call, at: Date.now() });
    answered.then((answer) => answer?.wake && wakes.push(answer.wake));
    if (!input.agent_id) {
      const activeAt = () => store.sessions.get(sessionId).activeAt;
      await expect.poll(activeAt, { interval: 2 }).toBeGreaterThan(before);
    }
    return call.wait ? undefined : answered;
  }

  if (source) await fire("SessionStart", { source });
  return Object.assign(session, {
    id,
    fire,
    wakes,
    state: () => store.sessions.get(sessionId),
    isWoken: (times = 1) => expect.poll(() => wakes.length, { interval: 5 }).toBe(times),

    /** Wakes it for a new event, and starts the turn. Returns the event's id. */
    async wake(details = {}) {
      const times = wakes.length + 1;
      const eventId = await ciFails(world, details);
      await session.isWoken(times);
      await fire("UserPromptSubmit", { prompt: "el has news" });
      return eventId;
    },
  });
}
