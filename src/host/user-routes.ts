// The routes of a user's source run in the process that owns it, so the host passes requests on.
import { type OutgoingHttpHeaders, request } from "node:http";
import type { HttpBindings } from "@hono/node-server";
import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
import type { Context } from "hono";
import type { MountedSource } from "../runtime/mount.ts";
import { callHeaders } from "../runtime/owner-calls.ts";
import type { OwnerRecord, RouteRecord } from "../runtime/owners.ts";
import { findRoute } from "../runtime/route-matching.ts";
import type { App, HostParts } from "./parts.ts";
import { addRoutes, createApp } from "./routes.ts";

type NodeContext = Context<{ Bindings: HttpBindings }>;

/** Gives what no route of `app` takes to a live owner. `permit` may refuse it by throwing. */
export function passOnToOwners(
  app: App,
  parts: Pick<HostParts, "sources" | "isLocal" | "refusals">,
  member: "routes" | "localRoutes",
  permit?: (c: NodeContext, route: RouteRecord) => void,
): App {
  const { sources, isLocal } = parts;
  const ownApps = new Map<MountedSource, App>();
  const ownApp = (mounted: MountedSource): App => {
    const own =
      ownApps.get(mounted) ?? addRoutes(createApp(), parts, mounted, mounted.source[member]);
    ownApps.set(mounted, own);
    return own;
  };

  return app.all("*", async (c) => {
    const routeIn = (record: OwnerRecord): RouteRecord | undefined =>
      findRoute(record[member] ?? [], c.req.method, c.req.path);
    const claimants = sources.owners.all().filter(routeIn);
    if (claimants.length === 0) return c.notFound();
    const [owner] = await sources.owners.alive(claimants);
    if (!owner) return noOwner();
    permit?.(c, routeIn(owner) as RouteRecord);

    const mounted = sources.owned.has(owner.name) && sources.find(owner.name);
    if (mounted) return ownApp(mounted).fetch(c.req.raw, c.env);
    const call = callHeaders(owner, { member, isLocal: isLocal(c.env.incoming) });
    return forward(c.env, sources.owners.socketOf(owner.name), call);
  });
}

function noOwner(): Response {
  return Response.json(
    { error: "No process that has this source is running. Send it again later." },
    { status: 503, headers: { "retry-after": "5" } },
  );
}

function forward(
  { incoming, outgoing }: HttpBindings,
  socketPath: string,
  call: OutgoingHttpHeaders,
): Promise<Response> {
  const { method, url: path } = incoming;
  const headers = { ...incoming.headers, ...call };
  return new Promise((resolve) => {
    const passed = request({ socketPath, method, path, headers, agent: false }, (answer) => {
      outgoing.writeHead(answer.statusCode ?? 502, answer.headers).flushHeaders();
      answer.on("error", () => outgoing.destroy()).pipe(outgoing);
      resolve(RESPONSE_ALREADY_SENT);
    });
    passed.on("error", () => resolve(noOwner()));
    outgoing.on("close", () => passed.destroy());
    incoming.pipe(passed);
  });
}
