import { z } from "zod";
import { expandPath } from "../../config/home.ts";
import type { Config } from "../../config/schema.ts";
import { messageOf } from "../../core/errors.ts";
import type { Session } from "../../core/session.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { DAY, SECOND, sleep } from "../../core/time.ts";
import { COMMON } from "./arguments.ts";
import type { Engine } from "./engine.ts";
import { COMMAND_KINDS, runsCommand, WATCH_KINDS } from "./names.ts";
import { changeWatch, finishWatch, openWatches, type Watch } from "./records.ts";

const standingWatch = z.looseObject({
  kind: z.enum([...WATCH_KINDS, ...COMMAND_KINDS]),
  project: z.string().optional(),
  persistent: COMMON.persistent,
  timeout_seconds: COMMON.timeout_seconds,
});

function living(ctx: SourceContext): Session[] {
  return ctx.sessions().map(({ session }) => session);
}

export function orphans(ctx: SourceContext, dir: string): Watch[] {
  const open = openWatches(ctx.storage).filter((watch) => watch.dir === dir);
  const ids = open.length > 0 ? living(ctx).map(({ id }) => id) : [];
  return open.filter(({ session }) => !ids.includes(session));
}

/** Takes over what the project's earlier sessions left. A command is never run again unasked: the session is told. */
export async function inherit(engine: Engine, session: Session, ctx: SourceContext): Promise<void> {
  const resumed: Watch[] = [];
  await ctx.emit((tx) =>
    orphans(ctx, session.dir).flatMap(({ id, kind, about, survives }) => {
      const watch = changeWatch(tx, id, { session: session.id }) as Watch;
      if (survives && !runsCommand(kind)) {
        resumed.push(watch);
        return [];
      }
      const detail = `The wait for ${about} ended with its session, and was not started again`;
      return finishWatch(
        tx,
        id,
        { status: "cancelled", detail },
        ctx.now(),
        survives ? undefined : "its session has ended",
      );
    }),
  );
  for (const watch of resumed) engine.resume(watch);
}

/** The config's watches run in a project's oldest session, so that two sessions do not both act on them. */
export async function startStanding(
  engine: Engine,
  { watches }: Config,
  session: Session,
  ctx: SourceContext,
): Promise<void> {
  const isOldest = (): boolean =>
    living(ctx).find(({ dir, headless }) => dir === session.dir && !headless)?.id === session.id;
  while (!ctx.signal.aborted) {
    const changed = ctx.nextChange();
    if (isOldest()) break;
    await changed(DAY, ctx.signal);
    await sleep(SECOND / 4, ctx.signal);
  }
  for (const [i, entry] of ctx.signal.aborted ? [] : watches.entries()) {
    try {
      const { kind, project, persistent, timeout_seconds, ...args } = standingWatch.parse(entry);
      if (project && expandPath(project) !== session.dir) continue;
      await engine.start({
        kind,
        args,
        persistent,
        timeout_seconds,
        tool: "config",
        standing: true,
      });
    } catch (error) {
      const text = error instanceof z.ZodError ? z.prettifyError(error) : messageOf(error);
      await ctx.emit({
        kind: "watch",
        title: `Watch ${i + 1} of the config file cannot start. Tell the user`,
        text,
        to: { type: "session", session: session.id },
      });
    }
  }
}
