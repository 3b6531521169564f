import type { Session } from "./session.ts";

/** Whether anything could wake a session at this moment: by what, or why not. */
export type Reach =
  /** A hook is connected, and waits. */
  | "waiter"
  /** Its hook has just woken it. The turn that follows brings the next. */
  | "woken"
  /** It confirms pushes. */
  | "pushes"
  /** It has no hooks, and has confirmed no push yet. */
  | "unproven"
  | "no_waiter"
  | "not_listening"
  /** A client of `/mcp` that has not opened its stream. */
  | "no_stream"
  | "stream_closed"
  | "suspended"
  | "headless"
  | "spare"
  | "left";

export function reachOf(session: Session): Reach {
  const { presence, hearing, hooked, listens } = session;
  if (presence.vacant) return presence.vacant;
  if (session.headless) return "headless";
  if (presence.suspended) return "suspended";
  if (presence.stream === "none") return "no_stream";
  if (presence.stream === "closed") return "stream_closed";
  if (presence.waiter) return presence.waiter === "waiting" ? "waiter" : "woken";
  if (hearing === "hears") return "pushes";
  // A session of el 0.1 does not say whether its hook waits.
  const mayHaveWaiter = !session.publishesState && listens && hooked;
  if (mayHaveWaiter || (!hooked && hearing === "unknown")) return "unproven";
  return listens ? "no_waiter" : "not_listening";
}

export function canBeWoken(session: Session): boolean {
  return ["waiter", "woken", "pushes"].includes(reachOf(session));
}

/** The ids under which something may be addressed to it. */
export function addressesOf({ id, presence }: Session): string[] {
  return [...(presence.formerIds ?? []), id];
}
