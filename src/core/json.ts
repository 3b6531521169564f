import { JSONParse } from "json-with-bigint";
import { ElError, messageOf } from "./errors.ts";

const MAX_DEPTH = 200;
const LONG_INTEGER = /[:,[]\s*-?\d{16}/;

/** Parses a body. Integers past 2^53 become strings, as rounding them would name another object. */
export function parseJson(text: string): unknown {
  if (isTooDeep(text)) throw new ElError("bad_request", `The JSON nests deeper than ${MAX_DEPTH} levels. Flatten it.`);
  try {
    if (!LONG_INTEGER.test(text)) return JSON.parse(text);
    return JSONParse(text, (_key: string, value: unknown) => (typeof value === "bigint" ? String(value) : value));
  } catch (error) {
    // The parser's message may quote the body, so only the position is passed on.
    const where = /at position \d+/.exec(messageOf(error))?.[0];
    throw new ElError("bad_request", `The body is not valid JSON${where ? ` (${where})` : ""}. Send one JSON value.`);
  }
}

/** Checked before parsing, since megabytes of `[` would take gigabytes to build. */
function isTooDeep(text: string): boolean {
  if (!occursMoreThan(text, "{", MAX_DEPTH / 2) && !occursMoreThan(text, "[", MAX_DEPTH / 2)) return false;
  let depth = 0;
  let inString = false;
  for (let i = 0; i < text.length; i++) {
    const char = text[i];
    if (inString) {
      if (char === "\\") i++;
      else if (char === '"') inString = false;
    } else if (char === '"') inString = true;
    else if (char === "}" || char === "]") depth--;
    else if ((char === "{" || char === "[") && ++depth > MAX_DEPTH) return true;
  }
  return false;
}

function occursMoreThan(text: string, char: string, times: number): boolean {
  let at = -1;
  for (let n = 0; n <= times; n++) {
    at = text.indexOf(char, at + 1);
    if (at < 0) return false;
  }
  return true;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
