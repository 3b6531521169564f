import { text } from "node:stream/consumers";
import { filterAlive } from "../cluster/sockets.ts";
import { findHome } from "../config/home.ts";
import { formatCount } from "../core/format.ts";
import { canBeWoken } from "../core/reach.ts";
import { SECOND, waitAtMost } from "../core/time.ts";
import { sessionsOfClient } from "../session/call-session.ts";
import { claudePid } from "../session/client-process.ts";
import { describeReach } from "../session/describe-reach.ts";
import { print } from "./output.ts";
import { type CountedSession, readSessions } from "./read-sessions.ts";

/** Claude Code writes its input at once. Another caller may leave the pipe open and empty. */
const INPUT_MS = SECOND / 2;

/** One line about the session whose status line this is. Run anywhere else, it is about all. */
export async function statusLine(): Promise<void> {
  print(`el: ${await describe().catch(() => "cannot read its state (el doctor)")}`);
}

async function describe(): Promise<string> {
  const home = findHome(process.env);
  const conversation = await readConversationId();
  const all = await filterAlive(home.run, await readSessions(home), ({ id }) => id);
  const [own] = sessionsOfClient(all, claudePid(process.env), conversation);
  if (own) return withUnseen(describeOwn(own), [own]);
  if (conversation) return "not connected (/mcp)";

  const occupied = all.filter(({ headless, presence }) => !headless && !presence.vacant);
  if (occupied.length === 0) return "no session";
  const listening = occupied.filter(canBeWoken).length;
  return withUnseen(
    `${listening} of ${formatCount(occupied.length, "session")} listening`,
    occupied,
  );
}

function describeOwn(session: CountedSession): string {
  const { label, cure } = describeReach(session);
  return cure ? `${label} (el status)` : label;
}

function withUnseen(summary: string, sessions: CountedSession[]): string {
  const unseen = sessions.reduce((sum, session) => sum + session.unseen, 0);
  return unseen > 0 ? `${summary} · ${unseen} unseen` : summary;
}

async function readConversationId(): Promise<string | undefined> {
  if (process.stdin.isTTY) return undefined;
  let id: string | undefined;
  const reading = text(process.stdin).then((input) => {
    id = (JSON.parse(input) as { session_id?: string }).session_id;
  });
  await waitAtMost(INPUT_MS, Promise.allSettled([reading]));
  return id;
}
