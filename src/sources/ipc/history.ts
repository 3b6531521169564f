import type { SourceContext } from "../../core/source-context.ts";
import type { Storage } from "../../core/storage.ts";
import { DAY, SECOND, sleep } from "../../core/time.ts";
import type { StoredMessage } from "./messages.ts";

export const PAGE_SIZE = 1000;
export const LONG_POLL_MS = 30 * SECOND;
/** A long-poll that has been woken waits this long for the rest of a burst. */
const GATHER_MS = 25;

/** As el-ipc shows a message. */
export interface ListedMessage {
  id: number;
  sender: string;
  content: string;
  timestamp: number;
  signed?: true;
}

export function watermarkKey(agent: string, channel: string): string {
  return `watermark:${JSON.stringify([agent, channel])}`;
}

export function watermarkOf(storage: Storage, agent: string, channel: string): number {
  return storage.get<number>(watermarkKey(agent, channel)) ?? 0;
}

/** Call it only once the reader has the messages. */
export function moveWatermark(
  ctx: SourceContext,
  agent: string,
  channel: string,
  id: number,
): Promise<void> {
  return ctx.update((tx) =>
    tx.set(watermarkKey(agent, channel), Math.max(id, watermarkOf(tx, agent, channel))),
  );
}

export function readPage(
  { journal }: SourceContext,
  channel: string,
  after: number,
  limit: number = PAGE_SIZE,
): ListedMessage[] {
  return journal
    .read<StoredMessage>(channel, after, limit)
    .map(({ id, value: { sender, content, timestamp, verified } }) => ({
      id,
      sender,
      content,
      timestamp,
      ...(verified && { signed: true }),
    }));
}

export function describeChannels(ctx: SourceContext): object[] {
  return ctx.journal.streams().map(({ stream, count, lastId }) => ({
    channel: stream,
    count,
    last_message: readPage(ctx, stream, lastId - 1, 1)[0]?.timestamp,
  }));
}

/** Lets readers wait for their channel. However many wait, a change to the log costs one query. */
export class Arrivals {
  readonly #waiters = new Map<string, Set<() => void>>();
  readonly #lookEveryMs: number;
  #following = false;

  /** With no host there is nobody to report a change, so a reader that may be alone has to look now and then. */
  constructor(lookEveryMs: number = DAY) {
    this.#lookEveryMs = lookEveryMs;
  }

  /** What `read` gives as soon as that is anything, or nothing after 30 s. */
  async wait(
    ctx: SourceContext,
    channel: string,
    read: () => ListedMessage[],
    signal: AbortSignal,
  ): Promise<ListedMessage[]> {
    const deadline = performance.now() + LONG_POLL_MS;
    for (;;) {
      // Before the read, so that nothing falls between the two.
      const cursor = ctx.journal.lastId();
      const found = read();
      if (found.length > 0 || signal.aborted || performance.now() >= deadline) return found;
      await this.#next(ctx, channel, cursor, deadline - performance.now(), signal);
      await sleep(GATHER_MS, signal);
    }
  }

  #next(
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
      if (!this.#following) this.#follow(ctx, cursor).catch(reject);
    });
  }

  async #follow(ctx: SourceContext, from: number): Promise<void> {
    this.#following = true;
    try {
      for (let cursor = from; this.#waiters.size > 0 && !ctx.signal.aborted; ) {
        const changed = ctx.nextChange();
        for (const { stream, lastId } of ctx.journal.streams(cursor)) {
          cursor = Math.max(cursor, lastId);
          for (const wake of this.#waiters.get(stream) ?? []) wake();
        }
        await changed(this.#lookEveryMs);
      }
    } finally {
      this.#following = false;
    }
  }
}
