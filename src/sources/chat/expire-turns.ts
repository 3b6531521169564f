import { addressesOf } from "../../core/reach.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { SECOND, sleep } from "../../core/time.ts";
import { openTurns } from "./records.ts";
import { failTurn } from "./turns.ts";

/** Runs in the host. Fails the turns whose time is up or whose session has ended. */
export async function expireTurns(ctx: SourceContext): Promise<void> {
  while (!ctx.signal.aborted) {
    const changed = ctx.nextChange();
    const open = openTurns(ctx.storage);
    const liveSessions =
      open.length > 0 ? ctx.sessions().flatMap(({ session }) => addressesOf(session)) : [];
    for (const { key, session, deadline = Infinity } of open) {
      if (!liveSessions.includes(session)) await failTurn(ctx, key, "ended");
      else if (deadline <= ctx.now()) await failTurn(ctx, key, "timeout");
    }
    await changed(Math.min(...open.map(({ deadline = Infinity }) => deadline)) - ctx.now());
    await sleep(SECOND / 10, ctx.signal);
  }
}
