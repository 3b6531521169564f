export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** Resolves after `ms`, or as soon as the signal aborts. */
export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", done);
      resolve();
    };
    const timer = setTimeout(done, signal?.aborted ? 0 : Math.min(ms, 24 * DAY));
    signal?.addEventListener("abort", done);
  });
}

/** Doubles from `first` with each attempt (counted from 0), up to `most`. */
export function backoff(attempt: number, first: number, most: number): number {
  return Math.min(most, first * 2 ** attempt);
}

/** One timer that is set again and again; each `set` replaces the last. It never keeps a process alive. */
export class Alarm {
  #timer: NodeJS.Timeout | undefined;
  readonly #ring: () => void;

  constructor(ring: () => void) {
    this.#ring = ring;
  }

  set(ms: number): void {
    this.clear();
    this.#timer = setTimeout(this.#ring, Math.min(Math.max(0, ms), DAY)).unref();
  }

  clear(): void {
    clearTimeout(this.#timer);
  }
}

/** Stops waiting when the signal aborts. The work itself goes on. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const stop = (): void => reject(signal.reason);
    signal.addEventListener("abort", stop);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", stop));
    if (signal.aborted) stop();
  });
}

/** Resolves when the clock shows a time. Timers stand still while a laptop sleeps, so it looks now and then. */
export async function sleepUntil(at: number, signal: AbortSignal): Promise<void> {
  while (Date.now() < at && !signal.aborted)
    await sleep(Math.min(at - Date.now(), MINUTE / 2), signal);
}
