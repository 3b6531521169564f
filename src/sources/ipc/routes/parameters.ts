// Reads a request's body and query as el-ipc does.
import { ElError } from "../../../core/errors.ts";
import { isRecord, parseJson } from "../../../core/json.ts";
import type { Incoming } from "../../../core/request.ts";
import { percentDecode } from "../percent-decode.ts";

/** Returns a function that gives a field of the JSON body as text, or "" if it is missing. */
export async function readFields(request: Incoming): Promise<(key: string) => string> {
  const body = parseJson((await request.body()).toString().replace(/^\ufeff/, ""));
  if (!isRecord(body)) throw new ElError("bad_request", "the body must be a JSON object");
  return (key) => {
    const value = body[key] ?? "";
    if (typeof value !== "string" && typeof value !== "number")
      throw new ElError("bad_request", `${key} must be text`);
    return String(value);
  };
}

/** `URLSearchParams` would turn a `+` in a channel's name into a space. */
export function readQuery({ url }: Incoming): Record<string, string | undefined> {
  const pairs = url.search.slice(1).split("&");
  return Object.fromEntries(
    pairs.map((pair) => {
      const [name = "", ...value] = pair.split("=");
      return [percentDecode(name), percentDecode(value.join("="))];
    }),
  );
}

export function parseWholeNumber(what: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (!/^\d{1,15}$/.test(text)) throw new ElError("bad_request", `${what} must be a whole number`);
  return Number(text);
}
