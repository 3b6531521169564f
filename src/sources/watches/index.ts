import type { Settings } from "../../config/load.ts";
import { ElError } from "../../core/errors.ts";
import { formatDuration } from "../../core/format.ts";
import type { Route } from "../../core/route.ts";
import type { Source } from "../../core/source.ts";
import type { Peers } from "../built-in.ts";
import { dumbwaiterTools } from "./aliases/dumbwaiter.ts";
import { mcpAwaitTools } from "./aliases/mcp-await.ts";
import type { Engine } from "./engine.ts";
import { inherit, orphans, startStanding } from "./inherit.ts";
import { receive } from "./receive.ts";
import { allWatches, finishWatch, openWatches } from "./records.ts";
import { toResource } from "./shown.ts";
import { type EngineOf, watchTools } from "./tools.ts";

const ALIASES = { "mcp-await": mcpAwaitTools, dumbwaiter: dumbwaiterTools };
const METHODS: Route["method"][] = ["GET", "POST", "PUT", "PATCH", "DELETE"];

export function watches({ config }: Settings, { codeHosts }: Peers): Source {
  /** By session. An engine, and the kinds with it, are loaded when a session first needs them. */
  const engines = new Map<string, () => Promise<Engine>>();
  const engineOf: EngineOf = async ({ session }) => {
    // A call can be the very first thing that a session does.
    if (!engines.has(session.id)) await new Promise(setImmediate);
    const engine = engines.get(session.id);
    if (!engine) throw new ElError("no_host", "This session's watches are not running. Try again.");
    return engine();
  };

  return {
    name: "watches",
    routes: METHODS.map((method) => ({
      method,
      path: "/watch/:id/:token",
      maxBytes: 1024 * 1024,
      handle: receive,
    })),
    localRoutes: [
      {
        method: "GET",
        path: "/api/watches",
        handle: (_request, ctx) =>
          Response.json(
            openWatches(ctx.storage).map(({ id, about, session, dir, startedAt, deadline }) => ({
              id,
              about: ctx.mask(about),
              session,
              dir,
              startedAt,
              deadline,
            })),
          ),
      },
      {
        method: "DELETE",
        path: "/api/watches/:id",
        async handle({ params: { id = "" } }, ctx) {
          const [outcome] = await ctx.emit((tx) =>
            finishWatch(
              tx,
              id,
              { status: "cancelled", detail: `The user cancelled watch ${id}` },
              ctx.now(),
            ),
          );
          if (!outcome) throw new ElError("not_found", "That watch has ended already.");
          return Response.json({ ok: true });
        },
      },
    ],
    tools: [
      ...watchTools(engineOf),
      ...[...new Set(config.tools.aliases)].flatMap((name) => ALIASES[name](engineOf)),
    ],

    async attach(session, ctx, client) {
      let loaded: Promise<Engine> | undefined;
      const load = (): Promise<Engine> => {
        loaded ??= import("./engine.ts").then(
          ({ Engine }) => new Engine({ session, ctx, client, codeHosts }),
        );
        return loaded;
      };
      engines.set(session.id, load);
      ctx.signal.addEventListener("abort", () => engines.delete(session.id));
      if (session.headless) return;
      if (orphans(ctx, session.dir).length > 0) await inherit(await load(), session, ctx);
      if (config.watches.length > 0 && !session.remote)
        await startStanding(await load(), config, session, ctx);
    },

    resources: ({ dir }, { storage }) =>
      allWatches(storage)
        .filter((watch) => watch.dir === dir)
        .map(toResource),

    status(ctx) {
      const running = ctx.sessions().map(({ session }) => session.id);
      return openWatches(ctx.storage).map(({ id, about, session, deadline }) => {
        const left = deadline ? `, ${formatDuration(Math.max(0, deadline - ctx.now()))} left` : "";
        return ctx.mask(
          `${id} waits for ${about} (${running.includes(session) ? session : "paused, with no session"}${left})`,
        );
      });
    },
  };
}
