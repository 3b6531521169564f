export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** A longer timer would overflow, and fire at once. */
const LONGEST_TIMER_MS = 24 * DAY;

/** Resolves after `ms`, or as soon as the signal aborts. */
export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", done);
      resolve();
    };
    const timer = setTimeout(done, signal?.aborted ? 0 : Math.min(ms, LONGEST_TIMER_MS));
    signal?.addEventListener("abort", done);
  });
}

/** Resolves when the clock shows a time. It checks twice a minute, as timers pause during sleep. */
export async function sleepUntil(at: number, signal: AbortSignal): Promise<void> {
  while (Date.now() < at && !signal.aborted) {
    await sleep(Math.min(at - Date.now(), MINUTE / 2), signal);
  }
}

/** Waits for `work`, but no longer than `ms`. The work itself goes on. */
export async function waitAtMost(ms: number, work: Promise<unknown>): Promise<void> {
  const done = new AbortController();
  await Promise.race([work, sleep(ms, done.signal)]).finally(() => done.abort());
}

/** Doubles from `first` with each attempt (counted from 0), up to `most`. */
export function backoff(attempt: number, first: number, most: number): number {
  return Math.min(most, first * 2 ** attempt);
}

/** One timer, where each `set` replaces the last. It never keeps a process alive. */
export class Alarm {
  #timer: NodeJS.Timeout | undefined;
  readonly #onDue: () => void;

  constructor(onDue: () => void) {
    this.#onDue = onDue;
  }

  set(ms: number): void {
    this.clear();
    this.#timer = setTimeout(this.#onDue, Math.min(Math.max(0, ms), DAY)).unref();
  }

  clear(): void {
    clearTimeout(this.#timer);
  }
}
