import type { Event, Notification } from "../core/event.ts";
import { formatCount, formatTally } from "../core/format.ts";
import { asData, neutralise, oneLine, safeMeta, truncate } from "../core/safe-text.ts";
import type { Summary } from "../core/source.ts";
import { type Batch, batchesOf, idOf } from "./batches.ts";
import type { Hub } from "./hub.ts";

export const MAX_NOTIFICATION = 4000;
/** Claude Code caps a tool's output at 25,000 tokens; a direct message gets about as much. */
export const MAX_DIRECT = 60_000;
const MAX_INSTRUCTION = 2000;
/** A member that would get less room than this is left to `inbox` whole. */
const MIN_MEMBER = 420;
/** Room for the line that counts the members left out. */
const FOOT = 100;
const GAP = "\n\n";

export interface Rendered extends Notification {
  /** The events whose text it has. Confirming it confirms these and no others. */
  shown: Event[];
}

/** A batch as a session gets it, in at most `limit` characters. */
export function render(
  hub: Hub,
  batch: Batch,
  limit: number = batch[0].direct ? MAX_DIRECT : MAX_NOTIFICATION,
): Rendered {
  const [first] = batch;
  const summary = summarize(hub, batch);
  const alone = idOf(first) === first.id;
  const title = oneLine(
    summary.title ??
      (alone ? first.title : `${formatCount(batch.length, "event")} from ${first.source}`),
    240,
  );
  const instruction = cutInstruction(neutralise(summary.instruction ?? "").trim());
  const room = limit - instruction.length - GAP.length - (alone ? 0 : title.length + FOOT);

  const heading = (event: Event): string => (alone ? title : `[${event.id}] ${event.title}`);
  const { fitting, each } = share(
    batch.map((event) => renderEvent(event, heading(event)).length + GAP.length),
    room,
  );
  const shown = batch.slice(0, fitting);
  const members = shown.map((event) => renderEvent(event, heading(event), each - GAP.length));
  const left = batch.length - fitting;
  const foot = left > 0 ? `[${formatCount(left, "more event")} did not fit: call inbox]` : "";
  const content = [alone ? "" : title, ...members, foot, instruction].filter(Boolean).join(GAP);

  const meta = safeMeta({ event_id: idOf(first), kind: summary.kind ?? first.kind });
  for (const [key, value] of Object.entries(safeMeta({ ...sharedMeta(batch), ...summary.meta })))
    meta[key] ??= value;
  delete meta.replayed;
  if (batch.some((event) => event.replayed)) meta.replayed = "true";
  const { variables } = hub.settings;
  return { content: variables.mask(content), meta, shown };
}

/** One event under a heading. Past `max` characters it says what was cut. */
export function renderEvent(
  { id, text = "", quote = "" }: Event,
  heading: string,
  max: number = Infinity,
): string {
  const join = (own: string, theirs: string): string =>
    [heading, own, theirs && asData(theirs)].filter(Boolean).join("\n");
  const whole = join(text, quote);
  if (whole.length <= max) return whole;
  const notice = (cut: number): string =>
    `\n[${formatCount(cut, "character")} cut: inbox has ${id} whole]`;
  const room = max - (whole.length - text.length - quote.length) - notice(whole.length).length;
  const keptText = neutralise(truncate(text, Math.max(room - quote.length, Math.floor(room / 2))));
  const keptQuote = truncate(quote, room - keptText.length);
  return (
    join(keptText, keptQuote) +
    notice(text.length + quote.length - keptText.length - keptQuote.length)
  );
}

/** What is sent in place of events past the push limit. It has none of their text. */
export function renderDigest(id: string, events: Event[]): Notification {
  const kinds = oneLine(formatTally(batchesOf(events).map(([first]) => first.kind)), 600);
  return {
    content: `${formatCount(events.length, "more event")} arrived than fit the push limit (${kinds}).\nCall inbox to read them.`,
    meta: { event_id: id, kind: "digest" },
  };
}

function summarize(hub: Hub, batch: Batch): Summary {
  try {
    return hub.sources.get(batch[0].source)?.source.summarize?.(batch) ?? {};
  } catch (error) {
    hub.log.warn(`${batch[0].source} could not summarize ${idOf(batch[0])}`, error);
    return {};
  }
}

function cutInstruction(instruction: string): string {
  if (instruction.length <= MAX_INSTRUCTION) return instruction;
  return `${truncate(instruction, MAX_INSTRUCTION)}\n[The instruction was cut: it may have ${MAX_INSTRUCTION} characters]`;
}

/** The meta on which the members that have a key agree. */
function sharedMeta(batch: Batch): Record<string, unknown> {
  const entries = batch.flatMap(({ meta }) => Object.entries(meta ?? {}));
  const last = Object.fromEntries(entries);
  const disputed = new Set(
    entries.filter(([key, value]) => last[key] !== value).map(([key]) => key),
  );
  return Object.fromEntries(entries.filter(([key]) => !disputed.has(key)));
}

/** How many members fit, and the most that each may take, so that short ones stay whole and long ones share the rest. */
function share(sizes: number[], room: number): { fitting: number; each: number } {
  let fitting = 0;
  let needed = 0;
  for (const size of sizes) {
    needed += Math.min(size, MIN_MEMBER);
    if (needed > room && fitting > 0) break;
    fitting++;
  }
  let left = room;
  for (const [i, size] of sizes
    .slice(0, fitting)
    .sort((a, b) => a - b)
    .entries()) {
    const each = Math.floor(left / (fitting - i));
    if (size > each) return { fitting, each };
    left -= size;
  }
  return { fitting, each: Infinity };
}
