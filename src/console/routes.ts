import type { Logins } from "../auth/logins.ts";
import { bearerToken } from "../auth/token.ts";
import type { EventLog } from "../cluster/event-log.ts";
import type { Lifetime } from "../core/lifetime.ts";
import type { Incoming } from "../core/request.ts";
import { eventStream, type ServerEvent } from "../core/sse.ts";
import { MINUTE, sleep } from "../core/time.ts";
import type { App, RouteParts } from "../host/parts.ts";
import { SourceRequest } from "../host/source-request.ts";
import { replay } from "../pipeline/replay.ts";
import type { Store } from "../store/store.ts";
import { ASSETS, asset } from "./assets.ts";
import { type EventViewParts, eventDetail, eventList } from "./event-views.ts";
import { type HealthParts, health } from "./health.ts";

export interface ConsoleParts extends EventViewParts, HealthParts, Pick<RouteParts, "isLocal"> {
  store: Store;
  eventLog: EventLog;
  lifetime: Lifetime;
  /** Whether a caller that was let in would still be. */
  isStillAllowed(request: Incoming): boolean;
}

/** The page asks again after each notice, so this bounds its work under a flood. */
const NOTICE_EVERY_MS = 250;

/** What a browser needs before it has logged in. */
export function addPageRoutes(app: App, logins: Logins): void {
  app.get("/", () => asset("/index.html"));
  app.get("/chat", (c) => c.redirect("/#chat"));
  for (const path of Object.keys(ASSETS) as (keyof typeof ASSETS)[])
    app.get(path, () => asset(path));
  app.post("/api/login", async (c) =>
    c.json({ token: await logins.logIn(bearerToken(c.req.header()) ?? "") }),
  );
}

/** The console's API and `/metrics`. */
export function addApiRoutes(app: App, parts: ConsoleParts): void {
  const { store, eventLog } = parts;
  app.get("/metrics", async () => (await import("./metrics.ts")).metrics(store));
  app.get("/api/health", async (c) => c.json(await health(parts)));
  app.get("/api/events", (c) => c.json(eventList(store, c.req.query())));
  app.get("/api/events/:id", (c) => c.json(eventDetail(parts, c.req.param("id"))));
  app.post("/api/events/:id/replay", async (c) => {
    const events = await replay(store, eventLog.commit, c.req.param("id"));
    return c.json({ replayed: events.length });
  });
  app.get("/api/changes", (c) => eventStream(changes(parts, new SourceRequest(c, parts.isLocal))));
}

async function* changes(parts: ConsoleParts, request: Incoming): AsyncGenerator<ServerEvent> {
  const { signal } = request;
  while (!signal.aborted && !parts.lifetime.signal.aborted && parts.isStillAllowed(request)) {
    const changed = parts.eventLog.nextChange();
    yield { data: "changed" };
    await changed(MINUTE / 2, signal);
    await sleep(NOTICE_EVERY_MS, signal);
  }
}
