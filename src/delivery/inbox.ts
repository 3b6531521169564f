import type { Event } from "../core/event.ts";
import { formatCount } from "../core/format.ts";
import { asData, truncate } from "../core/safe-text.ts";
import { type Batch, batchesOf } from "./batches.ts";
import type { Hub } from "./hub.ts";
import { markSeen, unknownId } from "./receipts.ts";
import { MAX_DIRECT, type Rendered, render, renderEvent } from "./render.ts";

const PAGE_CHARS = 24_000;
const PAGE_BATCHES = 25;
const BATCH_CHARS = 12_000;
const PAGE_EVENTS = 2000;

function withMeta({ content, meta }: Rendered): string {
  const attributes = Object.entries(meta).map(([key, value]) => `${key}="${value}"`);
  return `=== ${attributes.join(" ")}\n${content}`;
}

/** One page of a session's unseen events, which it thereby confirms. */
export function readInbox(hub: Hub, sessionId: string): Promise<string> {
  const { store } = hub;
  return hub.change(() => {
    const unseen = store.assignments.unseen(sessionId, PAGE_EVENTS).map(({ event }) => event);
    const page: string[] = [];
    let size = 0;
    for (const batch of batchesOf(unseen).slice(0, PAGE_BATCHES)) {
      const rendered = render(hub, batch, batch[0].direct ? MAX_DIRECT : BATCH_CHARS);
      size += rendered.content.length;
      if (size > PAGE_CHARS && page.length > 0) break;
      page.push(withMeta(rendered));
      markSeen(store, sessionId, rendered.shown, "inbox returned it");
    }
    if (page.length === 0) return "No unseen events.";
    const left = store.assignments.countUnseen(sessionId);
    return [
      ...page,
      left > 0
        ? `${formatCount(left, "event")} still unseen: call inbox again.`
        : "No more unseen events.",
    ].join("\n\n");
  });
}

/** One event or batch, whole. A text too long for one result continues at `offset`. */
export async function readEvent(
  hub: Hub,
  sessionId: string,
  id: string,
  offset = 0,
): Promise<string> {
  const { store } = hub;
  const [first, ...rest] = store.events
    .named(id)
    .map((event) => (event.id === id ? { ...event, quote: event.whole ?? event.quote } : event));
  if (!first) {
    if (store.assignments.findPush(sessionId, id) === undefined) throw unknownId(id);
    return readInbox(hub, sessionId);
  }
  // What was turned away has no text to show, and its title may be a stranger's.
  if (first.state === "ignored") return `${id} was ignored: ${first.reason}.`;
  const batch: Batch = [first, ...rest];
  const whole =
    rest.length === 0 && renderEvent(first, first.title).length > MAX_DIRECT
      ? partOf(first, offset)
      : undefined;
  const rendered = render(
    hub,
    first.id === id ? [{ ...first, batchId: id }] : batch,
    MAX_DIRECT + BATCH_CHARS / 2,
  );
  await hub.change(() =>
    markSeen(
      store,
      sessionId,
      rendered.shown.flatMap((event) => store.events.byId(event.id) ?? []),
      "inbox returned it",
    ),
  );
  const stale = ["superseded", "expired"].includes(first.state)
    ? `\n\nThis is no longer current: ${first.reason}.`
    : "";
  return withMeta({ ...rendered, content: whole ?? rendered.content }) + stale;
}

function partOf({ title, text = "", quote = "" }: Event, offset: number): string {
  const all = [text, quote].filter(Boolean).join("\n");
  const part = truncate(all.slice(offset), MAX_DIRECT);
  const end = offset + part.length;
  const next =
    end < all.length
      ? `Call inbox with this event_id and offset ${end} for more.`
      : "That is the end.";
  return `${title}\n${asData(part)}\n[Characters ${offset} to ${end} of ${all.length}. ${next}]`;
}
