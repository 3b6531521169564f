import type { Session } from "../../core/session.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { DAY } from "../../core/time.ts";
import { historyOf, isOpen, revisionOf, type Turn } from "./records.ts";

/** Yields the pieces of an answer as they come, and returns the turn as it ended. */
export async function* answerPieces(
  ctx: SourceContext,
  key: string,
  signal: AbortSignal,
): AsyncGenerator<string, Turn> {
  for (let sent = 0; ; ) {
    const changed = ctx.nextChange();
    const turn = ctx.storage.get<Turn>(key) as Turn;
    for (const { text } of turn.pieces.slice(sent)) yield text;
    sent = turn.pieces.length;
    if (!isOpen(turn)) return turn;
    if (signal.aborted) return { ...turn, state: "failed", failure: "hung_up" };
    if (ctx.signal.aborted) return { ...turn, state: "failed", failure: "ended" };
    await changed(DAY, signal);
  }
}

/** Yields a session's history, and again after each change to it. */
export async function* historyUpdates(
  ctx: SourceContext,
  session: Session,
  signal: AbortSignal,
): AsyncGenerator<Turn[]> {
  let lastRevision: number | undefined;
  while (!signal.aborted && !ctx.signal.aborted) {
    const changed = ctx.nextChange();
    const revision = revisionOf(ctx.storage, session);
    if (revision !== lastRevision) yield historyOf(ctx.storage, session);
    lastRevision = revision;
    await changed(DAY, signal);
  }
}
