import type { Event } from "../core/event.ts";
import { formatCount, formatTally } from "../core/format.ts";
import { DAY } from "../core/time.ts";
import type { Hub } from "./hub.ts";

/** Rows deleted in one commit, so that pruning never holds up a delivery. */
const STEP = 500;

/** Deletes what is past the retention limits. */
export async function prune(hub: Hub): Promise<void> {
  const { store } = hub;
  const { days, max_mb } = hub.settings.config.retention;
  const before = store.now() - days * DAY;
  const step = (): number =>
    store.requests.prune(before, max_mb * 1024 * 1024, STEP) +
    store.assignments.prunePushes(before, STEP) +
    store.entries.prune(STEP) +
    pruneEvents(hub, before);
  let deleted: number;
  do deleted = await hub.change(step);
  while (deleted > 0 && !hub.signal.aborted);
}

function pruneEvents(hub: Hub, before: number): number {
  const stale = hub.store.events.stale(before, STEP);
  for (const { seq } of stale) hub.store.events.delete(seq);
  // A gap that itself went unseen is not worth another.
  const lost = stale.filter(
    ({ state, kind }) => !["seen", "ignored", "superseded"].includes(state) && kind !== "gap",
  );
  if (lost.length > 0) reportGap(hub, lost);
  return stale.length;
}

function reportGap(hub: Hub, lost: Event[]): void {
  const day = (event: Event | undefined): string =>
    new Date(event?.receivedAt ?? 0).toISOString().slice(0, 10);
  const title = `Gap: ${formatCount(lost.length, "event")} from ${day(lost[0])} to ${day(lost.at(-1))} left the log unseen`;
  const kinds = formatTally(lost.map(({ kind }) => kind));
  // Events that no session ever wanted, such as those of teammates' branches, are no reason to wake one.
  const draft = lost.every(({ state }) => state === "expired")
    ? { kind: "gap", title, ignored: `no session had taken them (${kinds})` }
    : {
        kind: "gap",
        title,
        text: `They were: ${kinds}.`,
        debounce: { key: "gap", windowMs: 1000 },
      };
  hub.admission("el").admit(draft);
}
