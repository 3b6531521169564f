import type { Socket } from "node:net";
import { formatCount, formatTally } from "../core/format.ts";
import type { Session } from "../core/session.ts";
import { Alarm, MINUTE, SECOND } from "../core/time.ts";
import type { Untold } from "../store/assignments.ts";
import { answerLine } from "./hook-protocol.ts";
import type { SessionParts } from "./parts.ts";

/**
 * The pauses before a second and a third wake for a batch that stays unseen. There is no fourth.
 */
const RETRY_AFTER_MS = [30 * SECOND, 5 * MINUTE];
/**
 * In the middle of a turn a push waits for the next tool call to end, so the lack of a receipt
 * proves little. The wait is bounded, because an interrupted turn fires no hook and seems endless.
 */
const MID_TURN_GRACE_MS = { unknown: MINUTE, hears: 10 * MINUTE };

/** Wakes a session through its waiting hook when pushes do not. */
export class Waker {
  readonly #parts: SessionParts;
  readonly #sessionId: string;
  readonly #alarm = new Alarm(() => this.check());
  #wakes = new Map<string, { times: number; at: number }>();
  #waiter: Socket | undefined;
  #idleSince = 0;

  constructor(parts: SessionParts, sessionId: string) {
    this.#parts = parts;
    this.#sessionId = sessionId;
  }

  /** Keeps the newest waiter: its time limit is furthest off, and `/clear` may end the others. */
  adopt(waiter: Socket): void {
    this.#waiter?.end(answerLine());
    this.#waiter = waiter;
    waiter.on("close", () => {
      if (this.#waiter === waiter) this.#waiter = undefined;
    });
  }

  turnEnded(): void {
    this.#idleSince = this.#parts.store.now();
  }

  check(): void {
    if (this.#waiter) this.#parts.lifetime.background("wake the session", this.#wakeIfDue());
  }

  stop(): void {
    this.#alarm.clear();
    this.#waiter?.destroy();
  }

  async #wakeIfDue(): Promise<void> {
    const { store } = this.#parts;
    const session = store.sessions.get(this.#sessionId);
    if (!session) return;
    const untold = store.assignments.untold(this.#sessionId);
    const now = store.now();
    const dueAt = untold.reduce(
      (first, each) => Math.min(first, this.#dueAt(session, each)),
      Infinity,
    );
    if (dueAt > now) return this.#alarm.set(dueAt - now);

    // This wake speaks for every batch so far, so none of them earns another of its own.
    const isFirst = untold.some((batch) => !this.#wakes.has(wakeKey(batch)));
    this.#wakes = new Map(
      untold
        .map(wakeKey)
        .map((key) => [key, { times: (this.#wakes.get(key)?.times ?? 0) + 1, at: now }]),
    );
    this.#waiter?.end(answerLine({ wake: wakeText(untold) }));
    this.#waiter = undefined;
    if (!isFirst || session.busy) return;
    // One lost push does not make a session deaf that has heard before.
    const hearing = session.hearing === "hears" ? "unknown" : "deaf";
    await store.write(() => store.sessions.change(this.#sessionId, { hearing }));
  }

  #dueAt({ busy, hearing }: Session, batch: Untold): number {
    const { store, delivery } = this.#parts;
    // A time that lies ahead was noted before the clock was set back, and holds nothing up.
    const latest = (...times: number[]): number =>
      Math.max(0, ...times.filter((at) => at <= store.now()));
    const woken = this.#wakes.get(wakeKey(batch));
    if (woken) {
      const pauseMs = RETRY_AFTER_MS[woken.times - 1] ?? Infinity;
      return busy ? Infinity : latest(woken.at, this.#idleSince) + pauseMs;
    }
    if (hearing === "deaf") return 0;
    if (busy) return latest(batch.at) + MID_TURN_GRACE_MS[hearing];
    return latest(batch.at, this.#idleSince) + delivery.grace_ms;
  }
}

/** A replay is a new push, and earns a new wake. */
function wakeKey({ id, pushId }: Untold): string {
  return `${id}:${pushId}`;
}

/** It reaches the model as a system reminder, so it has nothing that anybody else wrote. */
function wakeText(batches: Untold[]): string {
  const kinds = formatTally(batches.map(({ kind }) => kind));
  const unseen = `el has ${formatCount(batches.length, "unseen event")} (${kinds}).`;
  return `${unseen} Call el's inbox tool to read ${batches.length === 1 ? "it" : "them"}.`;
}
