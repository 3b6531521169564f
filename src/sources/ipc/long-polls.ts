import type { SourceContext } from "../../core/source-context.ts";
import { DAY, SECOND, sleep } from "../../core/time.ts";
import type { ListedMessage } from "./history.ts";

export const LONG_POLL_MS = 30 * SECOND;
/** A long-poll that has been woken waits this long for the rest of a burst. */
const GATHER_MS = 25;

/** Lets readers wait for a channel's next message. A change costs one query, however many wait. */
export class LongPolls {
  readonly #waiters = new Map<string, Set<() => void>>();
  readonly #pollEveryMs: number;
  #isFollowing = false;

  /** Only a host reports changes, so a reader that may run without one passes `pollEveryMs`. */
  constructor(pollEveryMs: number = DAY) {
    this.#pollEveryMs = pollEveryMs;
  }

  /** Returns what `read` finds as soon as it finds anything, or an empty list after 30 s. */
  async wait(
    ctx: SourceContext,
    channel: string,
    read: () => ListedMessage[],
    signal: AbortSignal,
  ): Promise<ListedMessage[]> {
    const deadline = performance.now() + LONG_POLL_MS;
    for (;;) {
      // Taken before the read, so that a message that arrives between the two is not missed.
      const cursor = ctx.journal.lastId();
      const found = read();
      if (found.length > 0 || signal.aborted || performance.now() >= deadline) return found;
      await this.#waitForMessage(ctx, channel, cursor, deadline - performance.now(), signal);
      await sleep(GATHER_MS, signal);
    }
  }

  #waitForMessage(
    ctx: SourceContext,
    channel: string,
    cursor: number,
    ms: number,
    signal: AbortSignal,
  ): Promise<void> {
    return new Promise((resolve, reject) => {
      const waiters = this.#waiters.get(channel) ?? new Set();
      const wake = (): void => {
        clearTimeout(timer);
        signal.removeEventListener("abort", wake);
        waiters.delete(wake);
        if (waiters.size === 0) this.#waiters.delete(channel);
        resolve();
      };
      const timer = setTimeout(wake, ms);
      signal.addEventListener("abort", wake);
      this.#waiters.set(channel, waiters.add(wake));
      if (!this.#isFollowing) this.#wakeWaiters(ctx, cursor).catch(reject);
    });
  }

  async #wakeWaiters(ctx: SourceContext, from: number): Promise<void> {
    this.#isFollowing = true;
    try {
      for (let cursor = from; this.#waiters.size > 0 && !ctx.signal.aborted; ) {
        const changed = ctx.nextChange();
        for (const { stream, lastId } of ctx.journal.streams(cursor)) {
          cursor = Math.max(cursor, lastId);
          for (const wake of this.#waiters.get(stream) ?? []) wake();
        }
        await changed(this.#pollEveryMs);
      }
    } finally {
      this.#isFollowing = false;
    }
  }
}
