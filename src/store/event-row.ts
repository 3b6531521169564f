import type { Audience, Content, Event, State } from "../core/event.ts";
import type { Sealed } from "./cipher.ts";
import type { Database } from "./database.ts";

export interface EventRow {
  seq: number;
  id: string;
  source: string;
  kind: string;
  title: Sealed;
  content: Sealed;
  audience: string | null;
  state: State;
  reason: string;
  received_at: number;
  batch_id: string | null;
  replayed: number;
  request_id: number | null;
}

export function toEvent({ cipher }: Database, row: EventRow): Event {
  // Named one by one, since a spread costs more than the query did.
  const { text, quote, whole, meta, replyTo, data, direct }: Content = JSON.parse(
    cipher.text(row.content),
  );
  return {
    text,
    quote,
    whole,
    meta,
    replyTo,
    data,
    direct,
    seq: row.seq,
    id: row.id,
    source: row.source,
    kind: row.kind,
    title: cipher.text(row.title),
    to: row.audience ? decodeAudience(row.audience) : undefined,
    state: row.state,
    reason: row.reason,
    receivedAt: row.received_at,
    batchId: row.batch_id ?? undefined,
    replayed: row.replayed === 1,
    requestId: row.request_id ?? undefined,
  };
}

/** Format 1 stores `fallbackAgent` as `beyond`, and sources may use either name. */
export function encodeAudience(to: Audience): string {
  if (to.type !== "channel") return JSON.stringify(to);
  return JSON.stringify({ ...to, beyond: to.fallbackAgent ?? to.beyond, fallbackAgent: undefined });
}

function decodeAudience(stored: string): Audience {
  const to = JSON.parse(stored);
  return to.beyond === undefined ? to : { ...to, fallbackAgent: to.beyond };
}
