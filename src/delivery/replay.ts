import { ElError } from "../core/errors.ts";
import type { Event } from "../core/event.ts";
import { safeName } from "../core/safe-text.ts";
import { batchesOf } from "./batches.ts";
import type { Hub } from "./hub.ts";

/** What ended while its source was still looking it up has neither text nor audience. */
export function canReplay({ state, batchId, to }: Event): boolean {
  return state !== "held" && (batchId ?? to) !== undefined;
}

/** Delivers an event or batch again under its old id. Returns the events as they then stand. */
export async function replay(hub: Hub, id: string): Promise<Event[]> {
  const { events, assignments } = hub.store;
  await hub.change(
    (router) => {
      const named = events.named(id);
      const [first] = named;
      if (!first)
        throw new ElError(
          "not_found",
          `No event has the id ${safeName(id)}. \`el events\` lists them.`,
        );
      if (!canReplay(first)) {
        throw new ElError(
          "conflict",
          `${id} has no notification to deliver again. It is ${first.state}: ${first.reason}.`,
        );
      }
      for (const { seq } of named) {
        assignments.reset(seq);
        events.markReplayed(seq);
        events.move(seq, "held", "a replay was asked for");
      }
      for (const batch of batchesOf(named)) router.route(batch);
    },
    { durable: true },
  );
  return events.named(id);
}
