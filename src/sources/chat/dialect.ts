import type { Config } from "../../config/schema.ts";
import { ElError } from "../../core/errors.ts";
import { isRecord, parseJson } from "../../core/json.ts";
import type { Incoming } from "../../core/request.ts";
import type { Session } from "../../core/session.ts";
import type { SourceContext } from "../../core/source-context.ts";

export const MAX_BODY_BYTES = 11 * 1024 * 1024;

/** A request, with the session that it talks to. */
export interface ChatCall {
  request: Incoming;
  ctx: SourceContext;
  config: Config;
  session: Session;
}

export interface ChatRoute {
  method: "GET" | "POST";
  /** In Hono's syntax, such as `/v1/models/:model`. */
  path: string;
  /** It needs no key. */
  isOpen?: boolean;
  /** It is left out of the routes that a 404 lists. */
  isUnlisted?: boolean;
  handle(call: ChatCall): Promise<Response> | Response;
}

/** The HTTP API that one family of clients expects. */
export interface Dialect {
  routes: ChatRoute[];
  errorResponse(error: ElError): Response;
}

export async function readJsonObject(request: Incoming): Promise<Record<string, unknown>> {
  const body = parseJson((await request.body()).toString().replace(/^\ufeff/, ""));
  if (!isRecord(body)) throw new ElError("bad_request", "The body must be a JSON object.");
  return body;
}
