import { truncate } from "../../../core/safe-text.ts";
import { MAX_QUOTE_LENGTH, MAX_VALUE_LENGTH } from "./description.ts";

const MAX_LINES = 40;
// These bound the work that a huge payload can cause.
const MAX_TOP_FIELDS = 1000;
const MAX_NESTED_FIELDS = 100;
const MAX_QUEUED_FIELDS = 2000;

/** A payload's values, one to a line, beginning with those nearest the top. */
export function outline(payload: unknown): string {
  if (typeof payload !== "object" || payload === null)
    return truncate(String(payload), MAX_QUOTE_LENGTH);
  const lines: string[] = [];
  const queue: [string, unknown][] = Object.entries(payload).slice(0, MAX_TOP_FIELDS);
  for (const [path, value] of queue) {
    if (lines.length >= MAX_LINES)
      return [...lines, "[more fields: inbox has the whole body]"].join("\n");
    if (value === null || value === "") continue;
    if (typeof value !== "object") {
      lines.push(`${truncate(path, 80)}: ${shorten(String(value))}`);
    } else if (queue.length < MAX_QUEUED_FIELDS) {
      for (const [key, child] of Object.entries(value).slice(0, MAX_NESTED_FIELDS))
        queue.push([`${path}.${key}`, child]);
    }
  }
  return lines.join("\n");
}

function shorten(text: string): string {
  return text.length > MAX_VALUE_LENGTH ? `${truncate(text, MAX_VALUE_LENGTH)}…` : text;
}
