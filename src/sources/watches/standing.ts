// Standing watches are those in the config file.
import { z } from "zod";
import { expandPath } from "../../config/home.ts";
import type { Config } from "../../config/schema.ts";
import { messageOf } from "../../core/errors.ts";
import type { Session } from "../../core/session.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { DAY, SECOND, sleep } from "../../core/time.ts";
import { COMMON_ARGS } from "./arguments.ts";
import { COMMAND_KINDS, WATCH_KINDS } from "./kind-names.ts";
import type { SessionWatches } from "./session-watches.ts";

const standingWatch = z.looseObject({
  kind: z.enum([...WATCH_KINDS, ...COMMAND_KINDS]),
  project: z.string().optional(),
  persistent: COMMON_ARGS.persistent,
  timeout_seconds: COMMON_ARGS.timeout_seconds,
});

/** They run in a project's oldest session, so that two sessions do not both act on them. */
export async function startStandingWatches(
  watches: SessionWatches,
  config: Config,
  session: Session,
  ctx: SourceContext,
): Promise<void> {
  await waitUntilOldest(session, ctx);
  if (ctx.signal.aborted) return;
  for (const [i, entry] of config.watches.entries()) {
    try {
      const { kind, project, persistent, timeout_seconds, ...args } = standingWatch.parse(entry);
      if (project && expandPath(project) !== session.dir) continue;
      const request = { kind, args, persistent, timeout_seconds };
      await watches.start({ ...request, tool: "config", standing: true });
    } catch (error) {
      await ctx.emit({
        kind: "watch",
        title: `Watch ${i + 1} of the config file cannot start. Tell the user`,
        text: error instanceof z.ZodError ? z.prettifyError(error) : messageOf(error),
        to: { type: "session", session: session.id },
      });
    }
  }
}

async function waitUntilOldest({ id, dir }: Session, ctx: SourceContext): Promise<void> {
  while (!ctx.signal.aborted) {
    const changed = ctx.nextChange();
    const oldest = ctx.sessions().find(({ session }) => session.dir === dir && !session.headless);
    if (oldest?.session.id === id) return;
    await changed(DAY, ctx.signal);
    await sleep(SECOND / 4, ctx.signal);
  }
}
