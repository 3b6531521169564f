import { guard } from "../../auth/guard.ts";
import { ElError } from "../../core/errors.ts";
import type { Incoming } from "../../core/request.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { findRoute } from "../../runtime/route-matching.ts";
import type { ChatRoute, Dialect } from "./dialect.ts";

/**
 * The route that a request may use. The caller is checked before a 404, so that only those who are
 * let in learn which routes there are.
 */
export function authorizedRoute(
  { routes }: Dialect,
  request: Incoming,
  ctx: SourceContext,
  keyVariable: string,
): ChatRoute {
  const withoutTrailingSlash = request.url.pathname.replace(/(.)\/$/, "$1");
  const route = findRoute(routes, request.method, withoutTrailingSlash);
  guard(request, {
    keys: ctx.secrets(keyVariable),
    isOpenRoute: route?.isOpen === true,
    needsKey: `Send the key in ${keyVariable} as a bearer token.`,
    notLocal:
      `Without the key in ${keyVariable}, this port takes nothing from a proxy, another site or ` +
      "another machine.",
  });
  if (!route) throw new ElError("not_found", `No such route. There are: ${listRoutes(routes)}.`);
  return route;
}

function listRoutes(routes: ChatRoute[]): string {
  return routes
    .filter(({ isUnlisted }) => !isUnlisted)
    .map(({ method, path }) => `${method} ${path.replace(/:\w+/g, "*")}`)
    .join(", ");
}
