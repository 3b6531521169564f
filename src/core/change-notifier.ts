import { DAY } from "./time.ts";

/** Resolves at the next change, after `ms`, or when the signal aborts, whichever comes first. */
export type WaitForChange = (ms: number, signal?: AbortSignal) => Promise<void>;

/** Lets any number of waiters sleep until something changes. */
export class ChangeNotifier {
  readonly #waiters = new Set<() => void>();
  #changes = 0;

  notify(): void {
    this.#changes++;
    for (const wake of this.#waiters) wake();
  }

  /**
   * Call this, read the state, then await what it returned. A change between the read and the wait
   * ends the wait at once, so none is missed.
   */
  nextChange(stop: AbortSignal): WaitForChange {
    const changes = this.#changes;
    return (ms, signal = stop) =>
      new Promise((resolve) => {
        if (changes !== this.#changes || stop.aborted || signal.aborted) return resolve();
        const wake = (): void => {
          clearTimeout(timer);
          this.#waiters.delete(wake);
          for (const each of [signal, stop]) each.removeEventListener("abort", wake);
          resolve();
        };
        const timer = setTimeout(wake, Math.min(Math.max(ms, 0), DAY));
        for (const each of [signal, stop]) each.addEventListener("abort", wake);
        this.#waiters.add(wake);
      });
  }
}
