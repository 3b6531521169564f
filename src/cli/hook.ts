import { existsSync } from "node:fs";
import { text } from "node:stream/consumers";
import { dial, provesDead, socketPath } from "../cluster/sockets.ts";
import { findHome, type Home } from "../config/home.ts";
import { isRunning } from "../core/process.ts";
import type { Session } from "../core/session.ts";
import { backoff, SECOND, sleep } from "../core/time.ts";
import { isHeadless, pidNamespace } from "../session/client-process.ts";
import { type HookAnswer, type HookCall, leadingReceipt } from "../session/hook-protocol.ts";
import { Database } from "../store/database.ts";
import { Sessions } from "../store/sessions.ts";

interface HookInput {
  hook_event_name?: string;
  session_id?: string;
  source?: string;
  prompt?: string;
  agent_id?: string;
}

/** Claude Code starts its hooks and its servers side by side. */
const SERVER_START_MS = 30 * SECOND;

/** After `/mcp` has reconnected el, no hook fires that would put a waiter back. */
const RECONNECT_MS = 8 * SECOND;

/**
 * Serves Claude Code's hooks. Exit code 2 starts a turn, so every other way out, a fault too, is
 * exit code 0.
 */
export async function hook(): Promise<void> {
  const leave = (): never => process.exit(0);
  for (const event of ["uncaughtException", "unhandledRejection", "SIGINT", "SIGTERM", "SIGHUP"])
    process.on(event, leave);
  if (isHeadless(process.env) || process.stdin.isTTY) leave();
  const wake = await serveHook().catch(leave);
  if (wake) process.stderr.write(`${wake}\n`, () => process.exit(2));
  else leave();
}

async function serveHook(): Promise<string | undefined> {
  const input = JSON.parse(await text(process.stdin)) as HookInput;
  const call = toCall(input);
  if (!call) return undefined;
  const home = findHome(process.env);
  const pid = Number(process.env.CLAUDE_PID) || undefined;
  const starting =
    input.hook_event_name === "SessionStart" &&
    ["startup", "resume", undefined].includes(input.source);
  let giveUpAt = starting ? SERVER_START_MS : 0;
  for (let attempt = 0; ; attempt++) {
    for (const session of await findSessions(home, pid, input.session_id)) {
      const answer = await ask(socketPath(home.run, session.id), call);
      if (answer === "ended") giveUpAt = performance.now() + RECONNECT_MS;
      else if (answer) return answer.wake;
    }
    if (performance.now() > giveUpAt || (pid && !isRunning(pid))) return undefined;
    await sleep(backoff(attempt, 50, SECOND / 2));
  }
}

function toCall({
  hook_event_name: event,
  source,
  prompt,
  agent_id,
}: HookInput): HookCall | undefined {
  const at = performance.timeOrigin;
  if (agent_id) return undefined;
  if (event === "UserPromptSubmit")
    return { at, busy: true, wait: false, receipt: leadingReceipt(prompt ?? "") };
  if (event === "PostToolUse") return { at, busy: true, wait: true };
  // Compaction may come in the middle of a turn.
  if (event === "SessionStart")
    return { at, busy: source === "compact" ? undefined : false, wait: true };
  return event === "Stop" || event === "Notification" ? { at, busy: false, wait: true } : undefined;
}

/**
 * By the client's process id, since `/clear` gives hooks a new session id while the server keeps
 * the old.
 */
async function findSessions(
  home: Home,
  pid: number | undefined,
  sessionId: string | undefined,
): Promise<Session[]> {
  if (!existsSync(home.database)) return [];
  // Sessions are not encrypted, and a hook may not have the secret.
  const db = await Database.open(home.database);
  const sessions = new Sessions(db).all().toReversed();
  db.close();
  // In another container the same number is another process.
  const here = pidNamespace();
  const depth = ({ client }: Session): number =>
    (client.pidNamespace ?? here) === here ? client.pids.indexOf(pid ?? 0) : -1;
  const byPid = sessions
    .filter((session) => depth(session) >= 0)
    .sort((a, b) => depth(a) - depth(b));
  return [
    ...byPid,
    ...sessions.filter(({ client }) => sessionId !== undefined && client.sessionId === sessionId),
  ];
}

/** Undefined if that session was dead already. */
function ask(path: string, call: HookCall): Promise<HookAnswer | "ended" | undefined> {
  return new Promise((resolve) => {
    let answer = "";
    const socket = dial(path, (error) =>
      resolve(provesDead(error) ? undefined : answer ? JSON.parse(answer) : "ended"),
    );
    socket.setEncoding("utf8").on("data", (data) => {
      answer += data;
    });
    socket.write(`${JSON.stringify(call)}\n`);
  });
}
