import { type Draft, type Event, OPEN_STATES } from "../core/event.ts";
import { formatCount, formatTally } from "../core/format.ts";
import { SECOND } from "../core/time.ts";
import type { Store } from "../store/store.ts";
import { Admission, type AdmissionStore } from "./admit.ts";

export interface Retention {
  maxAgeMs: number;
  /** Of all raw requests together. */
  maxBytes: number;
}

/** Rows of each table that one commit deletes, so that pruning never holds up a delivery. */
const STEP = 500;

/** Deletes some of what is past the retention limits, and returns how many rows. */
export function pruneStep(
  store: AdmissionStore & Pick<Store, "pushes">,
  { maxAgeMs, maxBytes }: Retention,
): number {
  const before = store.now() - maxAgeMs;
  const events = store.events.oldest(before, STEP);
  for (const { seq } of events) store.events.delete(seq);
  const lost = events.filter(wentUnseen);
  if (lost.length > 0) {
    new Admission(store, { source: "el", mask: String, hasRelay: false }).admit(gapFor(lost));
  }
  return (
    events.length +
    store.requests.prune(before, maxBytes, STEP) +
    store.pushes.prune(before, STEP) +
    store.entries.prune(STEP)
  );
}

/** A gap that itself went unseen is not worth another. */
function wentUnseen({ state, kind }: Event): boolean {
  return (OPEN_STATES.includes(state) || state === "expired") && kind !== "gap";
}

function gapFor(lost: Event[]): Draft {
  const days = lost.map(({ receivedAt }) => new Date(receivedAt).toISOString().slice(0, 10));
  const span = `from ${days[0]} to ${days.at(-1)}`;
  const title = `Gap: ${formatCount(lost.length, "event")} ${span} left the log unseen`;
  const kinds = formatTally(lost.map(({ kind }) => kind));
  // Events that no session wanted, such as those of teammates' branches, are no reason to wake one.
  if (lost.every(({ state }) => state === "expired")) {
    return { kind: "gap", title, ignored: `no session had taken them (${kinds})` };
  }
  const debounce = { key: "gap", windowMs: SECOND };
  return { kind: "gap", title, text: `They were: ${kinds}.`, debounce };
}
