import type { Config } from "../../config/schema.ts";
import { ElError } from "../../core/errors.ts";
import { isRecord, parseJson } from "../../core/json.ts";
import type { Incoming } from "../../core/request.ts";
import type { Session } from "../../core/session.ts";
import type { SourceContext } from "../../core/source-context.ts";

export interface Call {
  request: Incoming;
  ctx: SourceContext;
  config: Config;
  session: Session;
}

/** One client's way of talking. */
export interface Dialect {
  /** By method and path, such as `GET /status`. */
  routes: Record<string, (call: Call) => Promise<Response> | Response>;
  /** The routes that need no key. */
  open: string[];
  refuse(error: ElError): Response;
}

export async function jsonBody(request: Incoming): Promise<Record<string, unknown>> {
  const body = parseJson((await request.body()).toString().replace(/^\ufeff/, ""));
  if (!isRecord(body)) throw new ElError("bad_request", "The body must be a JSON object.");
  return body;
}
