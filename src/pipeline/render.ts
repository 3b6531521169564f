import type { Event, Notification } from "../core/event.ts";
import { formatCount, formatTally } from "../core/format.ts";
import { asData, neutralise, oneLine, safeMeta, truncate } from "../core/safe-text.ts";
import type { Summary } from "../core/source.ts";
import { type Batch, batchesOf, notificationIdOf } from "./batches.ts";
import type { Mask } from "./sanitize.ts";
import { shareRoom } from "./share-room.ts";

const MAX_NOTIFICATION = 4000;
/** Claude Code caps a tool's output at 25,000 tokens; a direct message gets about as much. */
export const MAX_DIRECT = 60_000;
const MAX_TITLE = 240;
const MAX_INSTRUCTION = 2000;
/** A member that would get less room than this is left to `inbox` whole. */
const MIN_MEMBER = 420;
/** Room for the line that counts the members left out. */
const FOOTER_ROOM = 100;
const SEPARATOR = "\n\n";

export interface Rendered extends Notification {
  /** The events whose text it has. Confirming it confirms these and no others. */
  shown: Event[];
}

/** A batch as a session gets it, in at most `limit` characters. */
export type Render = (batch: Batch, limit?: number) => Rendered;

/** `summarize` gives the head and foot that a batch's source wants. */
export function createRenderer(summarize: (batch: Batch) => Summary, mask: Mask): Render {
  return (batch, limit = batch[0].direct ? MAX_DIRECT : MAX_NOTIFICATION) => {
    const summary = summarize(batch);
    const { content, shown } = renderContent(batch, summary, limit);
    return { content: mask(content), meta: metaOf(batch, summary), shown };
  };
}

function renderContent(batch: Batch, summary: Summary, limit: number): Omit<Rendered, "meta"> {
  const [first] = batch;
  const isAlone = notificationIdOf(first) === first.id;
  const usualTitle = isAlone
    ? first.title
    : `${formatCount(batch.length, "event")} from ${first.source}`;
  const title = oneLine(summary.title ?? usualTitle, MAX_TITLE);
  const instruction = cutInstruction(neutralise(summary.instruction ?? "").trim());
  const frame = instruction.length + SEPARATOR.length + (isAlone ? 0 : title.length + FOOTER_ROOM);

  const heading = (event: Event): string => (isAlone ? title : `[${event.id}] ${event.title}`);
  const sizes = batch.map((event) => renderEvent(event, heading(event)).length + SEPARATOR.length);
  const { fitting, maxEach } = shareRoom(sizes, limit - frame, MIN_MEMBER);
  const shown = batch.slice(0, fitting);
  const members = shown.map((event) =>
    renderEvent(event, heading(event), maxEach - SEPARATOR.length),
  );
  const left = batch.length - fitting;
  const footer = left > 0 && `[${formatCount(left, "more event")} did not fit: call inbox]`;
  const parts = [!isAlone && title, ...members, footer, instruction];
  return { content: parts.filter(Boolean).join(SEPARATOR), shown };
}

/** One event under a heading. Past `max` characters it says what was cut. */
export function renderEvent(
  { id, text = "", quote = "" }: Event,
  heading: string,
  max: number = Infinity,
): string {
  const join = (own: string, quoted: string): string =>
    [heading, own, quoted && asData(quoted)].filter(Boolean).join("\n");
  const whole = join(text, quote);
  if (whole.length <= max) return whole;
  const notice = (cut: number): string =>
    `\n[${formatCount(cut, "character")} cut: inbox has ${id} whole]`;
  const bodyLength = text.length + quote.length;
  const room = max - (whole.length - bodyLength) - notice(whole.length).length;
  const keptText = neutralise(truncate(text, Math.max(room - quote.length, Math.floor(room / 2))));
  const keptQuote = truncate(quote, room - keptText.length);
  return join(keptText, keptQuote) + notice(bodyLength - keptText.length - keptQuote.length);
}

/** What is sent in place of events past the push limit. It has none of their text. */
export function renderDigest(id: string, events: Event[]): Notification {
  const kinds = oneLine(formatTally(batchesOf(events).map(([first]) => first.kind)), 600);
  const arrived = `${formatCount(events.length, "more event")} arrived than fit the push limit`;
  return {
    content: `${arrived} (${kinds}).\nCall inbox to read them.`,
    meta: { event_id: id, kind: "digest" },
  };
}

function cutInstruction(instruction: string): string {
  if (instruction.length <= MAX_INSTRUCTION) return instruction;
  const notice = `[The instruction was cut: it may have ${MAX_INSTRUCTION} characters]`;
  return `${truncate(instruction, MAX_INSTRUCTION)}\n${notice}`;
}

/** A source can set neither `event_id` nor `replayed`. */
function metaOf(batch: Batch, summary: Summary): Record<string, string> {
  const [first] = batch;
  const own = safeMeta({ event_id: notificationIdOf(first), kind: summary.kind ?? first.kind });
  const { replayed: _replayed, ...given } = safeMeta({ ...agreedMeta(batch), ...summary.meta });
  const isReplayed = batch.some((event) => event.replayed);
  return { ...own, ...given, ...own, ...(isReplayed && { replayed: "true" }) };
}

/** The meta on which all the members that have a key agree. */
function agreedMeta(batch: Batch): Record<string, unknown> {
  const entries = batch.flatMap(({ meta }) => Object.entries(meta ?? {}));
  const last = Object.fromEntries(entries);
  const disputed = new Set(entries.flatMap(([key, value]) => (last[key] === value ? [] : key)));
  return Object.fromEntries(entries.filter(([key]) => !disputed.has(key)));
}
