import type { Logger } from "./logger.ts";

/** How long el runs in this process, and the work that goes on in the background meanwhile. */
export class Lifetime {
  /** Aborts when el stops. */
  readonly signal: AbortSignal;
  readonly log: Logger;
  readonly #running = new Set<Promise<unknown>>();

  constructor(signal: AbortSignal, log: Logger) {
    this.signal = signal;
    this.log = log;
  }

  /** Lets work run on. If it fails, "Could not <what>" is logged and nothing else ends. */
  background(what: string, work: Promise<unknown>): void {
    const watched = work
      .catch((error) => this.signal.aborted || this.log.warn(`Could not ${what}`, error))
      .finally(() => this.#running.delete(watched));
    this.#running.add(watched);
  }

  /** Resolves once no background work is left. */
  async idle(): Promise<void> {
    while (this.#running.size > 0) await Promise.all(this.#running);
  }
}
