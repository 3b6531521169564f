import { isRecord } from "../core/json.ts";

/**
 * Other spellings that claude-code-github-ci-channel has for a key. Where a file has both, the
 * other spelling wins.
 */
const ALIASES: Record<string, string> = {
  "behavior.code_style": "code_style",
  "server.review_debounce_ms": "server.debounce_ms",
  "server.pending_ttl_ms": "routing.wait_ms",
};

/** Its keys that el has no use for, as routing replaces claims and idle sessions stay. */
const UNUSED = ["server.claim_ttl_ms", "server.session_idle_ttl_ms", "hub"];

function take(values: Record<string, unknown>, path: string): unknown {
  const [first = "", second] = path.split(".");
  const group = second ? values[first] : values;
  if (!isRecord(group)) return undefined;
  const value = group[second ?? first];
  delete group[second ?? first];
  return value;
}

/** Moves values to el's own keys. Returns the paths, in the file, of those that moved. */
export function adoptOtherKeys(values: Record<string, unknown>): Record<string, string> {
  const moved: Record<string, string> = {};
  for (const path of UNUSED) take(values, path);
  for (const [alias, path] of Object.entries(ALIASES)) {
    const value = take(values, alias);
    if (value === undefined || value === null || value === "") continue;
    const [first = "", second] = path.split(".");
    values[first] = second ? { ...(values[first] as object), [second]: value } : value;
    moved[path] = alias;
  }
  return moved;
}
