import { messageOf } from "../core/errors.ts";
import type { Event } from "../core/event.ts";
import { oneLine } from "../core/safe-text.ts";
import { backoff, MINUTE, SECOND } from "../core/time.ts";
import type { Hub } from "./hub.ts";

const MAX_AT_ONCE = 16;

/** Hands pending events to their sources. One that fails is tried again, until it has waited as long as any event may. */
export class Resolver {
  readonly #hub: Hub;
  readonly #running = new Set<string>();
  readonly #failures = new Map<string, number>();

  constructor(hub: Hub) {
    this.#hub = hub;
  }

  startDue(): void {
    const { store } = this.#hub;
    for (const event of store.events.due("resolve", store.now(), MAX_AT_ONCE)) {
      if (this.#running.size >= MAX_AT_ONCE || this.#running.has(event.id)) continue;
      this.#running.add(event.id);
      const done = this.#resolve(event).finally(() => this.#running.delete(event.id));
      this.#hub.background(`finish ${event.id}`, done);
    }
  }

  async #resolve(event: Event): Promise<void> {
    const hub = this.#hub;
    // It may have been superseded while its source was at work.
    const whileHeld = (work: () => void): Promise<unknown> =>
      hub.change(() => hub.store.events.stateOf(event.id)?.state === "held" && work());
    try {
      const mounted = hub.sources.get(event.source);
      if (!mounted?.source.resolve) throw new Error(`the host has no source named ${event.source}`);
      const emission = await mounted.source.resolve(event, mounted.ctx);
      await whileHeld(() => mounted.admission.complete(event, emission));
      this.#failures.delete(event.id);
    } catch (error) {
      if (!hub.signal.aborted) await whileHeld(() => this.#retry(event, error));
    }
  }

  #retry({ id, seq, receivedAt }: Event, error: unknown): void {
    const { store, settings } = this.#hub;
    const cause = settings.variables.mask(oneLine(messageOf(error)));
    const failures = this.#failures.get(id) ?? 0;
    if (store.now() - receivedAt >= settings.config.routing.wait_ms) {
      this.#failures.delete(id);
      store.events.move(seq, "expired", `its look-up kept failing: ${cause}`);
    } else {
      this.#failures.set(id, failures + 1);
      store.events.retry(
        seq,
        `its look-up failed and will be tried again: ${cause}`,
        store.now() + backoff(failures, SECOND, 10 * MINUTE),
      );
    }
  }
}
