import { existsSync, readFileSync } from "node:fs";
import { expect } from "vitest";
import { EL } from "./world.ts";

export const CHANNEL = ["--dangerously-load-development-channels", "server:el"];

/**
 * A session whose server was started by a process named claude, with these arguments, and whose
 * hooks can be fired.
 */
export async function claudeSession(world, args = CHANNEL, { wrapped = false, ...options } = {}) {
  // A shell, which is cheap. `exit` keeps it from replacing itself with the server.
  const server = `"${process.execPath}" "${EL}"`;
  const script = world.write(
    `${world.home}/client/claude`,
    `${wrapped ? `sh -c '${server}; exit'` : server}; exit`,
  );
  const session = await world.session({
    ...options,
    via: ["sh", script, ...args],
    argv0: "claude",
  });
  const fire = (event, input = {}, env = { CLAUDE_PID: String(session.child.pid) }) => {
    const [name, ...flags] = event.split(" ");
    const hook = world.spawn(["hook", ...flags], { env });
    hook.child.stdin.end(JSON.stringify({ hook_event_name: name, session_id: "any", ...input }));
    return hook;
  };
  return Object.assign(session, {
    fire,
    /** Fires a hook that waits, and returns once the server has it. */
    async arm(event = "Stop", input = {}, env = undefined) {
      const lastHeard = () =>
        world.query("SELECT max(active_at * hooked) AS at FROM sessions")[0].at;
      // The last tool call notes its activity just after it has answered.
      await session.client.ping();
      const before = lastHeard();
      const hook = fire(event, input, env);
      await expect.poll(lastHeard).toBeGreaterThan(before);
      return hook;
    },
  });
}

export function asPrompt({ content, meta }) {
  const attributes = Object.entries(meta).map(([key, value]) => ` ${key}="${value}"`);
  return `<channel source="el"${attributes.join("")}>\n${content}\n</channel>`;
}

/** Writes Claude Code's files as `el init` of el 0.1 did. */
export function installAsReleased(world) {
  const command = `${process.execPath} ${EL} hook`;
  const group = (options, matcher) => [
    { matcher, hooks: [{ type: "command", command, ...options }] },
  ];
  const waits = { asyncRewake: true, timeout: 604_800 };
  const hooks = {
    SessionStart: group(waits),
    Stop: group(waits),
    UserPromptSubmit: group({ async: true }),
    PostToolUse: group(waits, "mcp__el__inbox"),
    Notification: group(waits, "idle_prompt"),
  };
  const el = { type: "stdio", command: `${world.bin}/node`, args: [EL] };
  const merge = (name, values) => {
    const file = `${world.home}/${name}`;
    const others = existsSync(file) ? JSON.parse(readFileSync(file, "utf8")) : {};
    world.write(file, JSON.stringify({ ...others, ...values }));
  };
  merge(".claude/settings.json", { hooks });
  merge(".claude.json", { mcpServers: { el } });
}
