import { JSONParse } from "json-with-bigint";
import { ElError, messageOf } from "./errors.ts";

const MAX_DEPTH = 200;
/** Many times what the largest real delivery has. Each costs up to 60 bytes of memory. */
const MAX_VALUES = 500_000;
/** Up to this size, building a text's values costs little however they nest. */
const SMALL = 256 * 1024;

/** Parses a body. Integers past 2^53 become strings, as rounding them would name another object. */
export function parseJson(text: string): unknown {
  if (text.length > SMALL) checkShape(text);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    // The parser's message may quote the body, so only the position is passed on.
    const where = /at position \d+/.exec(messageOf(error))?.[0];
    throw new ElError(
      "bad_request",
      `The body is not valid JSON${where ? ` (${where})` : ""}. Send one JSON value.`,
    );
  }
  if (!wasRounded(value, 1)) return value;
  return JSONParse(text, (_key: string, each: unknown) =>
    typeof each === "bigint" ? String(each) : each,
  );
}

function tooDeep(): ElError {
  return new ElError("bad_request", `The JSON nests deeper than ${MAX_DEPTH} levels. Flatten it.`);
}

/** It visits every value, and so checks the depth too. */
function wasRounded(value: unknown, depth: number): boolean {
  if (typeof value === "number") return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  if (typeof value !== "object" || value === null) return false;
  if (depth > MAX_DEPTH) throw tooDeep();
  let found = false;
  for (const child of Array.isArray(value) ? value : Object.values(value)) {
    if (typeof child !== "string" && wasRounded(child, depth + 1)) found = true;
  }
  return found;
}

/** Checked before parsing, since megabytes of `[` would take gigabytes to build. */
function checkShape(text: string): void {
  let depth = 0;
  let values = 0;
  let inString = false;
  for (let i = 0; i < text.length; i++) {
    const char = text[i];
    if (inString) {
      if (char === "\\") i++;
      else if (char === '"') inString = false;
    } else if (char === '"') inString = true;
    else if (char === "}" || char === "]") depth--;
    else if (char === "{" || char === "[" || char === ",") {
      if (char !== "," && ++depth > MAX_DEPTH) throw tooDeep();
      if (++values > MAX_VALUES)
        throw new ElError("too_large", `The JSON has over ${MAX_VALUES} values. Send less.`);
    }
  }
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
