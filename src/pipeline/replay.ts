import { ElError } from "../core/errors.ts";
import type { Event } from "../core/event.ts";
import { safeName } from "../core/safe-text.ts";
import type { Store } from "../store/store.ts";
import { batchesOf } from "./batches.ts";
import type { Commit } from "./router.ts";
import { move, reason } from "./transitions.ts";

/** What ended while its source was still looking it up has neither text nor audience. */
export function canReplay({ state, batchId, to }: Event): boolean {
  return state !== "held" && (batchId ?? to) !== undefined;
}

/** Delivers an event or batch again under its old id. Returns the events as they then stand. */
export async function replay(
  store: Pick<Store, "events" | "assignments">,
  commit: Commit,
  id: string,
): Promise<Event[]> {
  await commit(
    (router) => {
      const named = replayableEvents(store, id);
      for (const { seq } of named) {
        store.assignments.reset(seq);
        store.events.markReplayed(seq);
        move(store, seq, reason("replay_requested"));
      }
      for (const batch of batchesOf(named)) router.route(batch);
    },
    { durable: true },
  );
  return store.events.named(id);
}

function replayableEvents({ events }: Pick<Store, "events">, id: string): Event[] {
  const named = events.named(id);
  const [first] = named;
  if (!first) {
    throw new ElError(
      "not_found",
      `No event has the id ${safeName(id)}. \`el events\` lists them.`,
    );
  }
  if (canReplay(first)) return named;
  throw new ElError(
    "conflict",
    `${id} has no notification to deliver again. It is ${first.state}: ${first.reason}.`,
  );
}
