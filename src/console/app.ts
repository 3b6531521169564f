import { Hono } from "hono";
import { ElError } from "../core/errors.ts";
import { eventStream, type ServerEvent } from "../core/sse.ts";
import { MINUTE, sleep } from "../core/time.ts";
import { bearerToken } from "../core/webhook.ts";
import type { Hub } from "../delivery/hub.ts";
import { replay } from "../delivery/replay.ts";
import { MAX_BODY_BYTES } from "../host/body.ts";
import { isLocal } from "../host/guards.ts";
import type { App } from "../host/listener.ts";
import { createApp, SourceRequest } from "../host/routes.ts";
import type { HttpSessions } from "../mcp/http.ts";
import { ASSETS, asset } from "./assets.ts";
import { callerOf, logIn } from "./login.ts";
import { eventDetail, eventList, health } from "./views.ts";

/** The page asks again after each notice, so this bounds its work under a flood. */
const NOTICE_EVERY_MS = 250;

/** The local listener: the console, its API, `/mcp` and `/metrics`. No tunnel may ever reach it. */
export function createLocalApp(hub: Hub): App {
  const app: App = new Hono();
  app.onError((error) => {
    if (!(error instanceof ElError)) hub.log.warn("The console could not take a request", error);
    const { message, status } =
      error instanceof ElError ? error : new ElError("fault", "el failed. Its log has the cause.");
    return Response.json({ error: message }, { status });
  });
  app.use((c, next) => {
    // A link on another site may lead to the page, which then holds nothing that the site can read.
    const { "sec-fetch-site": _site, ...navigated } = c.req.header();
    if (
      isLocal(c.req.path === "/" ? navigated : c.req.header(), c.env.incoming.socket.remoteAddress)
    )
      return next();
    throw new ElError(
      "forbidden",
      "This listener takes nothing from a proxy, another site or another machine. Use its address on 127.0.0.1.",
    );
  });

  app.get("/", () => asset("/index.html"));
  app.get("/chat", (c) => c.redirect("/#chat"));
  for (const path of Object.keys(ASSETS)) app.get(path, () => asset(path as keyof typeof ASSETS));
  app.post("/api/login", async (c) =>
    c.json({ token: await logIn(hub, bearerToken(c.req.header()) ?? "") }),
  );

  app.use(async (c, next) => {
    if (!callerOf(hub, c.req.header()))
      throw new ElError(
        "unauthenticated",
        "Run `el open` to log in, or send the bearer token that `el open --token` prints.",
      );
    await next();
  });
  app.get("/metrics", async () => (await import("./metrics.ts")).metrics(hub));
  let mcp: Promise<HttpSessions> | undefined;
  app.all("/mcp", async (c) => {
    mcp ??= import("../mcp/http.ts").then(({ HttpSessions }) => new HttpSessions(hub));
    return (await mcp).handle(new SourceRequest(c.env, c.req.url, {}, MAX_BODY_BYTES));
  });
  app.get("/api/health", async (c) => c.json(await health(hub)));
  app.get("/api/events", (c) => c.json(eventList(hub, c.req.query())));
  app.get("/api/events/:id", (c) => c.json(eventDetail(hub, c.req.param("id"))));
  app.post("/api/events/:id/replay", async (c) =>
    c.json({ replayed: (await replay(hub, c.req.param("id"))).length }),
  );
  app.get("/api/changes", (c) =>
    eventStream(changes(hub, c.req.header(), new SourceRequest(c.env, c.req.url, {}, 0).signal)),
  );

  const sources = [...hub.sources.values()];
  for (const { method, path } of sources.flatMap(
    ({ source }) => source.localRoutes?.filter(({ ownerOnly }) => ownerOnly) ?? [],
  )) {
    app.on(method, path, (c, next) => {
      if (callerOf(hub, c.req.header()) === "owner") return next();
      throw new ElError("forbidden", "Only a browser that `el open` logged in may do this.");
    });
  }
  return createApp(
    hub,
    sources.map((mounted) => [mounted, mounted.source.localRoutes ?? []]),
    app,
  );
}

async function* changes(
  hub: Hub,
  headers: Record<string, string>,
  signal: AbortSignal,
): AsyncGenerator<ServerEvent> {
  while (!signal.aborted && !hub.signal.aborted && callerOf(hub, headers)) {
    const changed = hub.nextChange();
    yield { data: "changed" };
    await changed(MINUTE / 2, signal);
    await sleep(NOTICE_EVERY_MS, signal);
  }
}
