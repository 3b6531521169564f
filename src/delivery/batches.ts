import type { Audience, Event } from "../core/event.ts";
import { newId } from "../core/ids.ts";
import type { Store } from "../store/store.ts";

/** The events of one notification, in order of arrival. */
export type Batch = [Event, ...Event[]];

export function groupBy<T extends Event>(events: T[], key: (event: T) => string): Batch[] {
  const batches = new Map<string, Batch>();
  for (const event of events) {
    const batch = batches.get(key(event));
    if (batch) batch.push(event);
    else batches.set(key(event), [event]);
  }
  return [...batches.values()];
}

export function idOf(event: Event): string {
  return event.batchId ?? event.id;
}

export function batchesOf(events: Event[]): Batch[] {
  return groupBy(events, idOf);
}

/** Turns each debounce window that has run out into a batch, whose id never changes again. */
export function closeWindows(store: Store): Batch[] {
  const batches = groupBy(
    store.events.due("close", store.now()),
    (event) => event.debounceKey ?? event.id,
  );
  for (const batch of batches) {
    const id = batch.length === 1 ? batch[0].id : newId("bt");
    for (const event of batch) {
      event.batchId = id;
      store.events.setBatch(event.seq, id);
    }
  }
  return batches;
}

/** Whom a batch is for. Some deliveries do not name their branch, so the latest one that does decides. */
export function audienceOf(batch: Batch): Audience {
  const informed = batch.findLast(({ to }) => to?.type === "repo" && to.branch !== undefined);
  return (informed ?? batch[0]).to ?? { type: "channel", channel: batch[0].source };
}
