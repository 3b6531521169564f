// A user's own source may be known to one process only, and that need not be the host. So each has an election of its
// own. The winner does its background work, and the host passes its requests on.
import { once } from "node:events";
import { rmSync } from "node:fs";
import { createServer, request } from "node:http";
import { getRequestListener, type HttpBindings } from "@hono/node-server";
import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
import { Hono } from "hono";
import { sha256 } from "../core/compare.ts";
import type { Route } from "../core/source.ts";
import { DAY } from "../core/time.ts";
import type { Hub } from "../delivery/hub.ts";
import { socketPath } from "../delivery/signals.ts";
import { supervise } from "../delivery/supervise.ts";
import { createApp } from "./routes.ts";

interface Guest {
  name: string;
  routes: Pick<Route, "method" | "path">[];
}

const SPACE = "el:guests";

export function guestSocket(name: string): string {
  return `src_${sha256(name).toString("hex").slice(0, 10)}`;
}

export async function runGuest(hub: Hub, name: string, onReady: () => void): Promise<void> {
  const mounted = hub.mounted(name);
  const { source, ctx } = mounted;
  const { routes = [] } = source;
  const path = socketPath(hub.settings.home.run, guestSocket(name));
  rmSync(path, { force: true });
  // A standby's connection never sends a request.
  const server = createServer(
    { headersTimeout: 0, requestTimeout: 0 },
    getRequestListener(createApp(hub, [[mounted, routes]]).fetch, { overrideGlobalObjects: false }),
  );
  try {
    await once(server.listen(path), "listening");
    await hub.change(() => hub.store.entries.space(SPACE).set(name, { name, routes }, 90 * DAY));
    hub.background(
      "start a source",
      supervise(ctx, async (own) => source.start?.(own)),
    );
    onReady();
    if (!hub.signal.aborted) await once(hub.signal, "abort");
  } finally {
    server.close().closeAllConnections();
  }
}

/** Undefined if no other process has a route for it. */
export async function forward(
  hub: Hub,
  path: string,
  { incoming, outgoing }: HttpBindings,
): Promise<Response | undefined> {
  const guest = hub.store.entries
    .space(SPACE)
    .list<Guest>("")
    .find(({ routes }) => {
      const { router } = routes.reduce(
        (app, route) => app.on(route.method, route.path, (c) => c.body(null)),
        new Hono(),
      );
      return router.match(incoming.method ?? "", path)[0].length > 0;
    });
  if (!guest) return undefined;
  const { method, url, headers } = incoming;
  return new Promise((resolve) => {
    const passed = request(
      {
        socketPath: socketPath(hub.settings.home.run, guestSocket(guest.name)),
        method,
        path: url,
        headers,
        agent: false,
      },
      (answer) => {
        answer
          .on("error", () => outgoing.destroy())
          .pipe(outgoing.writeHead(answer.statusCode ?? 502, answer.headers));
        resolve(RESPONSE_ALREADY_SENT);
      },
    );
    passed.on("error", () =>
      resolve(
        Response.json(
          { error: "No process that has this source is running. Send it again later." },
          { status: 503 },
        ),
      ),
    );
    outgoing.on("close", () => passed.destroy());
    incoming.pipe(passed);
  });
}
