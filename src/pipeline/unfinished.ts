// What the model got in a turn counts as seen at once, but it has dealt with it only when that turn
// finishes. These functions run inside a commit.
import type { Cause } from "../store/assignments.ts";
import type { Store } from "../store/store.ts";
import { isOutdated } from "./supersede.ts";
import { move, reason } from "./transitions.ts";

export type UnfinishedStore = Pick<Store, "events" | "assignments" | "entries">;

/** Makes unseen again what a session got by these causes in a turn that will never finish. */
export function reopenUnfinished(store: UnfinishedStore, sessionId: string, causes: Cause[]): void {
  const { assignments, events } = store;
  for (const { event, cause } of assignments.unsettled(sessionId)) {
    const { seq } = event;
    const isSeenElsewhere = assignments
      .ofEvent(seq)
      .some((each) => each.state === "seen" && each.sessionId !== sessionId);
    if (!causes.includes(cause as Cause) || isSeenElsewhere || isOutdated(store, seq)) continue;
    assignments.set(seq, sessionId, "pushed");
    events.markReplayed(seq);
    move(store, seq, reason("unfinished", sessionId));
  }
}
