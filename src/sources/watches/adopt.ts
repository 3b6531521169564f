import type { Session } from "../../core/session.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { runsCommand } from "./kind-names.ts";
import { finishWatch, openWatches, updateWatch, type Watch } from "./records.ts";
import type { SessionWatches } from "./session-watches.ts";

/** A project's open watches whose session has ended. */
export function orphanedWatches(ctx: SourceContext, dir: string): Watch[] {
  const open = openWatches(ctx.storage).filter((watch) => watch.dir === dir);
  if (open.length === 0) return [];
  const liveSessions = ctx.sessions().map(({ session }) => session.id);
  return open.filter(({ session }) => !liveSessions.includes(session));
}

/**
 * Takes over the watches that the project's earlier sessions left. A command is never run again
 * without being asked for, so its watch is ended and the session is told.
 */
export async function adoptOrphanedWatches(
  watches: SessionWatches,
  session: Session,
  ctx: SourceContext,
): Promise<void> {
  const toResume: Watch[] = [];
  await ctx.emit((tx) =>
    orphanedWatches(ctx, session.dir).flatMap(({ id, kind, about, survives }) => {
      const watch = updateWatch(tx, id, { session: session.id }) as Watch;
      if (survives && !runsCommand(kind)) {
        toResume.push(watch);
        return [];
      }
      const detail = `The wait for ${about} ended with its session, and was not started again`;
      const ignored = survives ? undefined : "its session has ended";
      return finishWatch(tx, id, { status: "cancelled", detail }, ctx.now(), ignored);
    }),
  );
  for (const watch of toResume) watches.resume(watch);
}
