import { DAY } from "./time.ts";

/** Lets any number of waiters sleep until something changes, without missing a change between a look and the wait. */
export class Bell {
  readonly #waiters = new Set<() => void>();
  #rings = 0;

  ring(): void {
    this.#rings++;
    for (const wake of this.#waiters) wake();
  }

  /** Returns a wait that ends at the first ring after this call, after `ms`, or when a signal aborts. */
  next(stop: AbortSignal): (ms: number, signal?: AbortSignal) => Promise<void> {
    const rings = this.#rings;
    return (ms, signal = stop) =>
      new Promise((resolve) => {
        if (rings !== this.#rings || stop.aborted || signal.aborted) return resolve();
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
