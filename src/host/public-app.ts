import { Hono } from "hono";
import { ElError } from "../core/errors.ts";
import type { Incoming } from "../core/source.ts";
import type { Hub } from "../delivery/hub.ts";
import { MAX_BODY_BYTES, readBody, tooLarge } from "./body.ts";
import { isLocal } from "./guards.ts";
import type { App } from "./listener.ts";
import { RefusalCounter } from "./refusals.ts";

/** The listener that a tunnel points at. It has the sources' routes and nothing that controls el. */
export function createPublicApp(hub: Hub): App {
  const app: App = new Hono();
  const refusals = new RefusalCounter(hub);

  for (const { source, ctx } of hub.sources.values()) {
    for (const route of source.routes ?? []) {
      const maxBytes = route.maxBytes ?? MAX_BODY_BYTES;
      app.on(route.method, route.path, async (c) => {
        const { incoming } = c.env;
        const headers = incoming.headers as Record<string, string>;
        let body: Promise<Buffer> | undefined;
        const request: Incoming = {
          method: route.method,
          params: c.req.param(),
          headers,
          get url() {
            return new URL(c.req.url);
          },
          get local() {
            return isLocal(headers, incoming.socket.remoteAddress);
          },
          body: () => {
            body ??= readBody(incoming, maxBytes);
            return body;
          },
        };
        try {
          if (Number(headers["content-length"]) > maxBytes) throw tooLarge(maxBytes);
          return await route.handle(request, ctx);
        } catch (error) {
          if (!(error instanceof ElError) || error.status >= 500) ctx.log.warn("could not take a request", error);
          if (!(error instanceof ElError))
            return Response.json({ error: "el failed. Its log has the cause." }, { status: 500 });
          if (error.code === "store_unavailable") {
            const message = "el cannot store this now, so it was not accepted. Send it again. el's log has the cause.";
            return Response.json(
              { error: message, code: error.code },
              { status: 503, headers: { "retry-after": "5" } },
            );
          }
          refusals.count(source.name, error);
          return Response.json({ error: error.message, code: error.code }, { status: error.status });
        }
      });
    }
  }

  app.get("/health", (c) => c.json({ status: "ok", name: "el" }));
  app.notFound((c) => c.json({ error: "not found" }, 404));
  return app;
}
