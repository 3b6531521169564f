// How a process that Claude Code started, such as a hook, finds its session's server and calls it.
import { dial, provesDead, socketPath } from "../cluster/sockets.ts";
import type { Session } from "../core/session.ts";
import { pidNamespace } from "./client-process.ts";
import type { HookAnswer, HookCall } from "./hook-protocol.ts";

/**
 * The sessions that may be a client's, the likeliest first. Its process id comes before its
 * conversation's, since `/clear` changes that while the server runs on.
 */
export function sessionsOfClient<T extends Session>(
  all: readonly T[],
  pid: number | undefined,
  conversation: string | undefined,
): T[] {
  const newestFirst = all.toReversed();
  // In another container the same number is another process.
  const here = pidNamespace();
  const isHere = ({ client }: Session): boolean => (client.pidNamespace ?? here) === here;
  const depth = (each: Session): number => (isHere(each) ? each.client.pids.indexOf(pid ?? 0) : -1);
  const byPid = newestFirst.filter((each) => depth(each) >= 0).sort((a, b) => depth(a) - depth(b));
  const byConversation = newestFirst.filter((each) => {
    const { client, presence } = each;
    // Two processes can have one conversation open.
    if (pid !== undefined && client.isClaude && isHere(each)) return false;
    return (
      conversation !== undefined && conversation === (presence.conversation ?? client.sessionId)
    );
  });
  return [...new Set([...byPid, ...byConversation])];
}

/** Gives "ended" if the session ended before it answered, and undefined if it was dead already. */
export function callSession(
  runDir: string,
  sessionId: string,
  call: HookCall,
): Promise<HookAnswer | "ended" | undefined> {
  return new Promise((resolve) => {
    let answer = "";
    const socket = dial(socketPath(runDir, sessionId), (error) => {
      if (answer.endsWith("\n")) resolve(JSON.parse(answer));
      else resolve(provesDead(error) ? undefined : "ended");
    });
    socket.setEncoding("utf8").on("data", (data) => {
      answer += data;
    });
    socket.write(`${JSON.stringify(call)}\n`);
  });
}
