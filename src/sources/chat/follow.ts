import type { TurnView } from "../../console/shapes.ts";
import type { Session } from "../../core/session.ts";
import type { SourceContext } from "../../core/source-context.ts";
import type { ServerEvent } from "../../core/sse.ts";
import { DAY, SECOND, sleep } from "../../core/time.ts";
import { answerOf, FAILURES, fail, historyOf, openTurns, revisionOf, type Turn } from "./turns.ts";

/** For the host: fails the turns whose time is up or whose session has gone. */
export async function keepTime(ctx: SourceContext): Promise<void> {
  while (!ctx.signal.aborted) {
    const changed = ctx.nextChange();
    const open = openTurns(ctx.storage);
    const running = open.length > 0 ? ctx.sessions().map(({ session }) => session.id) : [];
    for (const { key, session, deadline = Infinity } of open) {
      if (!running.includes(session)) await fail(ctx, key, "ended");
      else if (deadline <= ctx.now()) await fail(ctx, key, "timeout");
    }
    await changed(Math.min(...open.map(({ deadline = Infinity }) => deadline)) - ctx.now());
    await sleep(SECOND / 10, ctx.signal);
  }
}

/** The pieces of an answer as they come. It returns the turn as it ended. */
export async function* piecesOf(
  ctx: SourceContext,
  key: string,
  signal: AbortSignal,
): AsyncGenerator<string, Turn> {
  for (let sent = 0; ; ) {
    const changed = ctx.nextChange();
    const turn = ctx.storage.get<Turn>(key) as Turn;
    for (const { text } of turn.pieces.slice(sent)) yield text;
    sent = turn.pieces.length;
    if (turn.state === "done" || turn.state === "failed") return turn;
    if (signal.aborted || ctx.signal.aborted)
      return { ...turn, state: "failed", failure: signal.aborted ? "hung_up" : "ended" };
    await changed(DAY, signal);
  }
}

/** A session's history, and again after each change to it. */
export async function* histories(
  ctx: SourceContext,
  session: Session,
  signal: AbortSignal,
): AsyncGenerator<Turn[]> {
  for (let known: number | undefined; !signal.aborted && !ctx.signal.aborted; ) {
    const changed = ctx.nextChange();
    const revision = revisionOf(ctx.storage, session);
    if (revision !== known) yield historyOf(ctx.storage, session);
    known = revision;
    await changed(DAY, signal);
  }
}

/** For the chat page: the turns that have changed, all of them at first. */
export async function* turnViews(
  ctx: SourceContext,
  session: Session,
  signal: AbortSignal,
): AsyncGenerator<ServerEvent> {
  const sent = new Map<number, string>();
  for await (const history of histories(ctx, session, signal)) {
    const stamp = ({ state, pieces }: Turn): string => `${state}:${pieces.length}`;
    const changed = history.filter((turn) => sent.get(turn.id) !== stamp(turn));
    for (const turn of changed) sent.set(turn.id, stamp(turn));
    yield {
      data: changed.map(
        (turn): TurnView => ({
          id: turn.id,
          text: turn.text,
          answer: answerOf(turn),
          state: turn.state,
          error: turn.failure && FAILURES[turn.failure],
        }),
      ),
    };
  }
}
