import { text } from "node:stream/consumers";
import { findHome } from "../config/home.ts";
import { isRunning } from "../core/process.ts";
import { backoff, SECOND, sleep } from "../core/time.ts";
import { callSession, sessionsOfClient } from "../session/call-session.ts";
import {
  claudePid,
  describeHookClient,
  type HookClient,
  isHeadless,
} from "../session/client-process.ts";
import type { HookAnswer, HookCall } from "../session/hook-protocol.ts";
import { type HookInput, toCall } from "./hook-input.ts";
import { readSessions } from "./read-sessions.ts";

/** Claude Code starts its hooks and its servers side by side. */
const SERVER_START_MS = 30 * SECOND;
/** Claude Code waits for a hook around a tool call, also if the server is stuck. */
const TOOL_HOOK_MS = 2 * SECOND;

/**
 * Serves Claude Code's hooks. Exit code 2 starts a turn, so every other way out, a fault too, is
 * exit code 0. `wait` says whether Claude Code runs this hook so that it can wake the session.
 */
export async function hook({ wait }: { wait?: boolean }): Promise<void> {
  const leave = (): never => process.exit(0);
  for (const event of ["uncaughtException", "unhandledRejection", "SIGINT", "SIGTERM", "SIGHUP"])
    process.on(event, leave);
  if (isHeadless(process.env) || process.stdin.isTTY) leave();
  const { wake, show } = await serveHook(wait).catch(leave);
  if (wake) process.stderr.write(`${wake}\n`, () => process.exit(2));
  else if (show) process.stdout.write(JSON.stringify({ systemMessage: show }), leave);
  else leave();
}

async function serveHook(wait: boolean | undefined): Promise<HookAnswer> {
  const call = toCall(JSON.parse(await text(process.stdin)) as HookInput, wait);
  if (!call) return {};
  const client = describeHookClient(process.env);
  if (client.prints) return {};
  const answer = reachServer(call, client);
  const holdsUpTool = call.toolUse !== undefined || wait === false;
  return holdsUpTool ? Promise.race([answer, sleep(TOOL_HOOK_MS).then(() => ({}))]) : answer;
}

async function reachServer(first: HookCall, client: HookClient): Promise<HookAnswer> {
  const home = findHome(process.env);
  // What it has to say grows stale, but its offer to wait does not.
  const onlyWaiting = { at: first.at, wait: true };
  let call = first;
  let giveUpAt = patienceOf(first, client);
  for (let attempt = 0; ; attempt++) {
    const all = await readSessions(home).catch((error) =>
      attempt > 0 ? [] : Promise.reject(error),
    );
    for (const { id } of sessionsOfClient(all, claudePid(process.env), first.conversation)) {
      const answer = await callSession(home.run, id, call);
      if (typeof answer === "object") return answer;
      // `/mcp` can bring el back at any time, and fires no hook that would put a waiter back.
      if (answer === "ended" && call.wait) [call, giveUpAt] = [onlyWaiting, Infinity];
    }
    if (performance.now() > giveUpAt || !client.pid || !isRunning(client.pid)) return {};
    if (performance.now() > SERVER_START_MS) call = onlyWaiting;
    await sleep(backoff(attempt, 50, SECOND));
  }
}

/** How long a hook waits for a server that is not there yet. */
function patienceOf({ event, source, wait }: HookCall, client: HookClient): number {
  const isNewProcess = event === "started" && source !== "clear" && source !== "compact";
  if (!isNewProcess || !wait || !client.isInteractive) return 0;
  // el may be disabled at the start, and enabled later.
  return client.hasFlag ? Infinity : SERVER_START_MS;
}
