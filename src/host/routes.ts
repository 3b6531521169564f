import type { HttpBindings } from "@hono/node-server";
import { Hono } from "hono";
import { ElError } from "../core/errors.ts";
import type { Incoming, Route } from "../core/source.ts";
import type { Hub, Mounted } from "../delivery/hub.ts";
import { MAX_BODY_BYTES, readBody, tooLarge } from "./body.ts";
import { isLocal } from "./guards.ts";
import type { App } from "./listener.ts";
import { RefusalCounter } from "./refusals.ts";

/** The listener that a tunnel points at. It has the sources' routes and nothing that controls el. */
export function createPublicApp(hub: Hub): App {
  const app = createApp(
    hub,
    [...hub.sources.values()].map((mounted) => [mounted, mounted.source.routes ?? []]),
  );
  app.get("/health", (c) => c.json({ status: "ok", name: "el" }));
  app.notFound(
    async (c) =>
      (await (await import("./guests.ts")).forward(hub, c.req.path, c.env)) ??
      c.json({ error: "not found" }, 404),
  );
  return app;
}

export function createApp(hub: Hub, all: [Mounted, Route[]][], app: App = new Hono()): App {
  const refusals = new RefusalCounter(hub);
  for (const [{ source, ctx }, routes] of all) {
    for (const route of routes) {
      const maxBytes = route.maxBytes ?? MAX_BODY_BYTES;
      app.on(route.method, route.path, async (c) => {
        const request = new SourceRequest(c.env, c.req.url, c.req.param(), maxBytes);
        try {
          if (Number(request.headers["content-length"]) > maxBytes) throw tooLarge(maxBytes);
          return await route.handle(request, ctx);
        } catch (cause) {
          const isRefusal = cause instanceof ElError && cause.code !== "store_unavailable";
          if (isRefusal) refusals.count(source.name, cause);
          else if (!request.signal.aborted) ctx.log.warn("could not take a request", cause);
          const error = isRefusal ? cause : forCallers(cause);
          const response =
            route.refuse?.(error) ??
            Response.json({ error: error.message, code: error.code }, { status: error.status });
          if (error.status === 503) response.headers.set("retry-after", "5");
          return response;
        }
      });
    }
  }
  app.notFound((c) => c.json({ error: "not found" }, 404));
  return app;
}

/** A fault's own message may name files on this machine. */
function forCallers(fault: unknown): ElError {
  return fault instanceof ElError
    ? new ElError(
        fault.code,
        "el cannot store this now, so it was not accepted. Send it again. el's log has the cause.",
      )
    : new ElError("fault", "el failed. Its log has the cause.");
}

/** Most routes use little of a request, so each part is made when it is first asked for. */
export class SourceRequest implements Incoming {
  readonly method: string;
  readonly headers: Record<string, string>;
  readonly params: Record<string, string>;
  readonly #env: HttpBindings;
  readonly #url: string;
  readonly #maxBytes: number;
  #body: Promise<Buffer> | undefined;
  #hangUp: AbortController | undefined;

  constructor(env: HttpBindings, url: string, params: Record<string, string>, maxBytes: number) {
    this.method = env.incoming.method ?? "GET";
    this.headers = env.incoming.headers as Record<string, string>;
    this.params = params;
    this.#env = env;
    this.#url = url;
    this.#maxBytes = maxBytes;
  }

  get url(): URL {
    return new URL(this.#url);
  }

  get local(): boolean {
    return isLocal(this.headers, this.#env.incoming.socket.remoteAddress);
  }

  get signal(): AbortSignal {
    if (!this.#hangUp) {
      const hangUp = new AbortController();
      const { outgoing } = this.#env;
      if (outgoing.destroyed) hangUp.abort();
      else outgoing.on("close", () => outgoing.writableFinished || hangUp.abort());
      this.#hangUp = hangUp;
    }
    return this.#hangUp.signal;
  }

  body(): Promise<Buffer> {
    this.#body ??= readBody(this.#env.incoming, this.#maxBytes);
    return this.#body;
  }

  onAnswered(callback: () => void): void {
    // Node reports the end of a write to a connection that was reset, too.
    const { socket } = this.#env.incoming;
    this.#env.outgoing.on("finish", () => socket.errored || this.signal.aborted || callback());
  }
}
