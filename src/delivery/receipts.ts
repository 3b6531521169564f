import { ElError } from "../core/errors.ts";
import type { Event } from "../core/event.ts";
import { safeName } from "../core/safe-text.ts";
import { isUnseen } from "../store/assignments.ts";
import type { Store } from "../store/store.ts";
import { idOf } from "./batches.ts";

export interface Receipt {
  /** What the id names. A digest names no event. */
  events: Event[];
  /** How many events of that notification stay unseen, since it did not show their text. */
  unshown: number;
}

export function unknownId(id: string): ElError {
  return new ElError(
    "not_found",
    `No event has the id ${safeName(id)}. Use the event_id of a notification, or call inbox.`,
  );
}

/** Records that a session has seen these events. Runs inside a commit. */
export function markSeen(store: Store, sessionId: string, events: Event[], evidence: string): void {
  for (const event of events) {
    const mine = store.assignments.ofEvent(event.seq).find((each) => each.sessionId === sessionId);
    const open = event.state === "ready" || event.state === "pushed";
    if (!open && !(mine && isUnseen(mine))) continue;
    store.assignments.set(event.seq, sessionId, "seen");
    // Every session of a channel gets its own copy. Anything else is now in hand, and nobody else should start on it.
    if (event.to?.type === "repo" || (event.to?.type === "channel" && event.to.one))
      store.assignments.withdraw(event.seq);
    if (open) store.events.move(event.seq, "seen", `confirmed by ${sessionId}: ${evidence}`);
    store.sessions.change(sessionId, { confirmed: true });
  }
}

/** Takes a session's knowledge of an id as the evidence that it is. Runs inside a commit. */
export function confirm(store: Store, sessionId: string, id: string, evidence: string): Receipt {
  const events = store.events.named(id);
  const pushId = store.assignments.findPush(sessionId, events[0] ? idOf(events[0]) : id);
  if (events.length === 0 && pushId === undefined) throw unknownId(id);

  const pushed = pushId === undefined ? [] : store.assignments.ofPush(sessionId, pushId);
  for (const { event } of pushed) store.assignments.markTold(event.seq, sessionId);
  // What `inbox` returned is seen already, so an id of something still unseen can only have come by the push.
  const byPush = pushed.some(({ event, state }) =>
    events.length > 0 ? state === "pushed" && events.some((each) => each.seq === event.seq) : true,
  );
  if (byPush) store.sessions.change(sessionId, { hearing: "hears" });

  const isShown = (event: Event): boolean => {
    const mine = store.assignments.ofEvent(event.seq).find((each) => each.sessionId === sessionId);
    return event.id === id || !mine || !isUnseen(mine) || mine.state === "pushed";
  };
  const shown = events.filter(isShown);
  markSeen(store, sessionId, shown, evidence);
  return { events, unshown: events.length > 0 ? events.length - shown.length : pushed.length };
}
