/**
 * A turn is one message and its answer. A session has one running at a time, so that each gets an answer of its own:
 *
 *   queued ──► running ──► done
 *      └──────────┴──────► failed (a timeout, a client that hung up, the session's end) ──► running, on a retry
 */
import { sortable } from "../../code-host/context.ts";
import { ElError } from "../../core/errors.ts";
import type { Draft } from "../../core/event.ts";
import type { Session } from "../../core/session.ts";
import type { SourceContext } from "../../core/source-context.ts";
import type { Storage, Transaction } from "../../core/storage.ts";
import { DAY } from "../../core/time.ts";

export interface Turn {
  key: string;
  /** Counts from 1 in an agent's history. */
  id: number;
  session: string;
  /** Completes "through …". */
  via: string;
  text: string;
  at: number;
  pieces: { text: string; at: number }[];
  state: "queued" | "running" | "done" | "failed";
  failure?: keyof typeof FAILURES;
  timeoutMs: number;
  /** An answer that came after it failed is whole. */
  isAnswered?: boolean;
  wasRefused?: boolean;
}

/** A turn that is queued or running. */
export interface Open {
  key: string;
  session: string;
  /** Set while it runs. */
  deadline?: number;
}

export const FAILURES = {
  timeout:
    "The session did not answer in time. It may be busy, or not hear pushes: run `el doctor`.",
  hung_up: "The client hung up.",
  ended: "The session ended before it answered.",
};

export const MAX_TEXT = 1_000_000;
const MAX_QUEUED = 100;
const MAX_HISTORY = 500;
const KEEP_MS = 30 * DAY;

const turnKey = (agent: string, id: number): string => `turn:${agent}\n${sortable(id)}`;
const openKey = ({ session, id }: Turn): string => `open:${session}:${sortable(id)}`;

/** By the agent's name, so that a project's next session has it too. */
export function historyOf(storage: Storage, { agent }: Session): Turn[] {
  return storage.list(`turn:${agent}\n`);
}

/** Changes whenever one of an agent's turns does. */
export function revisionOf(storage: Storage, { agent }: Session): number {
  return storage.get(`revision:turn:${agent}`) ?? 0;
}

export function openTurns(storage: Storage, session = ""): Open[] {
  return storage.list(`open:${session}`);
}

export function answerOf({ pieces }: Turn): string {
  return pieces.map(({ text }) => text).join("");
}

function save(tx: Transaction, turn: Turn, now: number): void {
  const { key, session, state, timeoutMs } = turn;
  const revision = `revision:${key.split("\n")[0]}`;
  tx.set(key, turn, KEEP_MS);
  tx.set(revision, (tx.get<number>(revision) ?? 0) + 1, KEEP_MS);
  if (state === "done" || state === "failed") tx.delete(openKey(turn));
  else
    tx.set(
      openKey(turn),
      { key, session, deadline: state === "running" ? now + timeoutMs : undefined } satisfies Open,
      KEEP_MS - DAY,
    );
}

/** Starts the next turn, if none is running. */
function advance(tx: Transaction, session: string, now: number): Draft[] {
  const open = openTurns(tx, session);
  const turn =
    open.every(({ deadline }) => deadline === undefined) && tx.get<Turn>(open[0]?.key ?? "");
  if (!turn) return [];
  save(tx, { ...turn, state: "running" }, now);
  return [
    {
      kind: "chat",
      key: `${turn.key}:${turn.at}`,
      title: `The user writes through ${turn.via}, and sees only your reply`,
      text: turn.text,
      meta: { chat_id: turn.id },
      to: { type: "session", session },
      replyTo: { label: "the chat", target: turn.key },
      direct: true,
    },
  ];
}

export async function submit(
  ctx: SourceContext,
  session: Session,
  given: Pick<Turn, "via" | "text" | "timeoutMs">,
  also?: (tx: Transaction, turn: Turn) => void,
): Promise<Turn> {
  if (!given.text.trim()) throw new ElError("bad_request", "empty message");
  if (given.text.length > MAX_TEXT)
    throw new ElError(
      "too_large",
      `A message may have ${MAX_TEXT} characters. Send a path to the rest.`,
    );
  let turn: Turn | undefined;
  await ctx.emit((tx) => {
    if (openTurns(tx, session.id).length >= MAX_QUEUED)
      throw new ElError(
        "rate_limited",
        `${MAX_QUEUED} messages are waiting already. Send it again later.`,
      );
    const id = (tx.get<number>(`count:${session.agent}`) ?? 0) + 1;
    tx.set(`count:${session.agent}`, id, KEEP_MS);
    tx.delete(turnKey(session.agent, id - MAX_HISTORY));
    turn = {
      ...given,
      key: turnKey(session.agent, id),
      id,
      session: session.id,
      at: ctx.now(),
      pieces: [],
      state: "queued",
    };
    save(tx, turn, ctx.now());
    also?.(tx, turn);
    return advance(tx, session.id, ctx.now());
  });
  return turn as Turn;
}

export async function answer(
  ctx: SourceContext,
  key: string,
  text: string,
  done: boolean,
): Promise<string> {
  let failure: Turn["failure"];
  await ctx.emit((tx) => {
    const turn = tx.get<Turn>(key);
    if (!turn || turn.state === "done" || turn.isAnswered)
      throw new ElError(
        "conflict",
        "That message has had its whole answer. Use done: false while more is to follow.",
      );
    if (answerOf(turn).length + text.length > MAX_TEXT)
      throw new ElError("too_large", `An answer may have ${MAX_TEXT} characters.`);
    failure = turn.failure;
    save(
      tx,
      {
        ...turn,
        pieces: [...turn.pieces, { text, at: ctx.now() }],
        isAnswered: done,
        wasRefused: failure !== undefined,
        state: done && !failure ? "done" : turn.state,
      },
      ctx.now(),
    );
    return advance(tx, turn.session, ctx.now());
  });
  const why =
    failure === "timeout"
      ? "it timed out"
      : failure === "hung_up"
        ? "its client hung up"
        : "its session ended";
  if (failure)
    throw new ElError(
      "gone",
      `Nobody waits for that answer now: ${why}. It is kept in the history, and for a retry.`,
    );
  return done ? "Sent." : "Sent. Reply with done: true when the answer is whole.";
}

/** Ends a turn that is open, and frees the queue. */
export async function fail(
  ctx: SourceContext,
  key: string,
  failure: keyof typeof FAILURES,
): Promise<void> {
  await ctx.emit((tx) => {
    const turn = tx.get<Turn>(key);
    if (turn?.state !== "queued" && turn?.state !== "running") return [];
    save(tx, { ...turn, state: "failed", failure }, ctx.now());
    const event = ctx.event(ctx.emitted(`${key}:${turn.at}`) ?? "");
    // One that was pushed may be worked on already, and a retry should get that answer.
    if (event && event.state !== "pushed") tx.withdraw(event.id, FAILURES[failure]);
    const unsent: Draft[] = event
      ? []
      : [
          {
            kind: "chat",
            title: `A queued message through ${turn.via}`,
            ignored: FAILURES[failure],
          },
        ];
    return [...unsent, ...(failure === "ended" ? [] : advance(tx, turn.session, ctx.now()))];
  });
}

/** Takes up a failed turn whose message the session has got. False if it has not, and the message must be sent anew. */
export function reopen(ctx: SourceContext, key: string): Promise<boolean> {
  return ctx.update((tx) => {
    const turn = tx.get<Turn>(key);
    if (turn?.state !== "failed") return turn !== undefined;
    // It was told that nobody waits, and so will not go on.
    if (turn.wasRefused && !turn.isAnswered) return false;
    if (
      !["pushed", "seen"].includes(ctx.event(ctx.emitted(`${key}:${turn.at}`) ?? "")?.state ?? "")
    )
      return false;
    save(
      tx,
      { ...turn, state: turn.isAnswered ? "done" : "running", failure: undefined },
      ctx.now(),
    );
    return true;
  });
}
