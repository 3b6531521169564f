import type { ElError } from "./errors.ts";
import type { Incoming } from "./request.ts";
import type { SourceContext } from "./source-context.ts";

/**
 * A route on the public listener, which a tunnel may expose. It must authenticate its callers
 * itself. A thrown `ElError` becomes the answer, and any other exception is logged and answered
 * with 500.
 *
 * @example
 * const route: Route = {
 *   method: "POST",
 *   path: "/alerts",
 *   async handle(request, ctx) {
 *     requireToken(request, ctx, "ALERT_TOKEN");
 *     const quote = (await request.body()).toString();
 *     return Response.json(await ctx.emit({ kind: "alert", title: "An alert fired", quote }));
 *   },
 * };
 */
export interface Route {
  method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  /** In Hono's syntax, such as `/deploys/:service`. */
  path: string;
  /** The largest body. By default 25 MB. */
  maxBytes?: number;
  handle(request: Incoming, ctx: SourceContext): Promise<Response> | Response;
  /** Makes the answer for an error, in place of `{ error, code }`. */
  refuse?(error: ElError): Response;
}

/** A route on the local listener, which lets in only the local token and the console's logins. */
export interface LocalRoute extends Route {
  /** It takes a console's login, and not the local token. */
  ownerOnly?: boolean;
}

/** A listener of a source's own, for a client that expects its routes at the root. */
export interface Port {
  name: string;
  host: string;
  port: number;
  routes: Route[];
  /** It serves whichever session opened it. Otherwise one process holds it for all. */
  perSession?: boolean;
}
