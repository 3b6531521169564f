import type { Event } from "../core/event.ts";
import { backoff, MINUTE, SECOND } from "../core/time.ts";
import type { Store } from "../store/store.ts";
import { move, reason } from "./transitions.ts";

export interface LookupFailure {
  cause: string;
  /** How often the same look-up has failed before. */
  earlierFailures: number;
  /** How long after an event's arrival its look-up is given up. */
  giveUpAfterMs: number;
}

/** Has a failed look-up tried again later, or gives it up. Returns whether it is tried again. */
export function recordLookupFailure(
  store: Pick<Store, "events" | "assignments" | "now">,
  { seq, receivedAt }: Event,
  { cause, earlierFailures, giveUpAfterMs }: LookupFailure,
): boolean {
  const now = store.now();
  if (now - receivedAt >= giveUpAfterMs) {
    move(store, seq, reason("lookup_given_up", cause));
    return false;
  }
  const retryAt = now + backoff(earlierFailures, SECOND, 10 * MINUTE);
  store.events.postpone(seq, reason("lookup_failed", cause), retryAt);
  return true;
}
