import { oneLine } from "../core/safe-text.ts";
import type { Transaction } from "../core/storage.ts";
import type { Store } from "../store/store.ts";
import { Outbox } from "./outbox.ts";
import { type Mask, sanitizeHeaders } from "./sanitize.ts";
import { scopedKey } from "./source-keys.ts";
import { move, reason } from "./transitions.ts";

export interface SourceOptions {
  source: string;
  mask: Mask;
  /** A relay is set up, so what the source shares goes into the outbox. */
  hasRelay: boolean;
}

/** What a source may read and write inside a commit: its own values, and its own events. */
export function transactionFor(
  store: Pick<Store, "events" | "assignments" | "entries" | "journal" | "now">,
  { source, mask, hasRelay }: SourceOptions,
): Transaction {
  return {
    ...store.entries.space(source),
    journal: store.journal(source),
    held: (debounceKey) => store.events.inWindow(scopedKey(source, debounceKey)),
    withdraw(eventId, why) {
      const event = store.events.byId(eventId);
      if (event?.source === source) move(store, event.seq, reason("withdrawn", oneLine(mask(why))));
    },
    share(request) {
      if (!hasRelay) return;
      new Outbox(store).add(source, {
        ...request,
        headers: sanitizeHeaders(request.headers, mask),
      });
    },
  };
}
