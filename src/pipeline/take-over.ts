// Nothing should wait in a session that cannot be woken while there is one that can.
import type { Audience } from "../core/event.ts";
import { reachOf } from "../core/reach.ts";
import type { Session } from "../core/session.ts";
import { type Candidate, type Choice, chooseSessions, isResponsive } from "./choose-sessions.ts";

/** Whether `other` is surer than `holder` to act on an event. */
export function outdoes(other: Session, holder: Session): boolean {
  if (isResponsive(holder)) return false;
  return isResponsive(other) || (!!holder.presence.stream && !other.presence.stream);
}

/** The sessions that should have what `holder` has, or undefined if it should keep it. */
export function chooseInstead(holder: Session, to: Audience, all: Candidate[]): Choice | undefined {
  if (to.type === "session") return undefined;
  const better = all.filter(({ session }) => outdoes(session, holder));
  const choice = chooseSessions(to, losesItsClaim(holder, to) ? better : all);
  const takers = choice.takers.filter((taker) => outdoes(taker, holder));
  return takers.length > 0 ? { takers, why: describeHolder(holder) } : undefined;
}

/**
 * Whether even a session with a weaker claim is the better taker: one in the repository, say, while
 * the holder is on the branch. That takes evidence against the holder. A channel's members keep
 * its messages unless they have gone.
 */
function losesItsClaim(holder: Session, to: Audience): boolean {
  const reach = reachOf(holder);
  if (reach === "stream_closed") return true;
  return to.type === "repo" && reach !== "unproven" && reach !== "no_stream";
}

function describeHolder({ id, presence }: Session): string {
  return presence.turnFailed ? `the last turn of ${id} failed` : `${id} cannot be woken`;
}
