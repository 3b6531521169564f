import type { RouteRecord } from "../runtime/owners.ts";
import type { Sources } from "../runtime/sources.ts";
import type { App, HostParts } from "./parts.ts";
import { addRoutes, createApp } from "./routes.ts";
import { passOnToOwners } from "./user-routes.ts";

const HEALTH: RouteRecord = { method: "GET", path: "/health" };

/** The routes of the public listener that no user's source can take. */
export function builtInRoutes({ builtIn }: Sources): RouteRecord[] {
  return [HEALTH, ...builtIn.flatMap(({ source }) => source.routes ?? [])];
}

/**
 * The listener that a tunnel points at. It has the sources' routes and nothing that controls el.
 */
export function createPublicApp(parts: HostParts): App {
  const app = createApp();
  for (const mounted of parts.sources.builtIn)
    addRoutes(app, parts, mounted, mounted.source.routes);
  app.on(HEALTH.method, HEALTH.path, (c) => c.json({ status: "ok", name: "el" }));
  return passOnToOwners(app, parts, "routes");
}
