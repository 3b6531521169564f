import { Alarm, MINUTE, SECOND } from "../core/time.ts";
import type { Hub } from "../delivery/hub.ts";
import { prune } from "../delivery/prune.ts";
import { Resolver } from "../delivery/resolver.ts";

/** Acts on the deadlines in the database. They are all stored, so a new host carries on where the last one died. */
export class Deadlines {
  readonly #hub: Hub;
  readonly #resolver: Resolver;
  readonly #alarm = new Alarm(() => this.#act());
  readonly #rounds: NodeJS.Timeout;
  readonly #firstRound = new Alarm(() => this.#round());

  constructor(hub: Hub) {
    this.#hub = hub;
    this.#resolver = new Resolver(hub);
    // Timers stand still while a laptop sleeps, so a slow round also catches what came due meanwhile.
    const every = Math.min(MINUTE, Math.max(50, hub.settings.config.routing.pass_after_ms / 4));
    this.#rounds = setInterval(() => this.#round(), every).unref();
    this.#firstRound.set(SECOND);
  }

  /** Starts what is due, and sets the alarm for what is not. */
  check(): void {
    const { events, now } = this.#hub.store;
    try {
      const startedAt = now();
      this.#resolver.startDue();
      const times = [
        events.nextDue("close"),
        events.nextDue("expire"),
        events.nextDue("resolve", startedAt),
      ];
      this.#alarm.set(Math.min(...times.map((at) => at ?? Infinity)) - now());
    } catch (error) {
      this.#failed(error);
    }
  }

  stop(): void {
    this.#alarm.clear();
    this.#firstRound.clear();
    clearInterval(this.#rounds);
  }

  #act(): void {
    // Every change closes the windows that are due, and leads to another `check`.
    const changed = this.#hub.change((router) => {
      this.#hub.store.events.rewind();
      router.expire();
    });
    changed.catch((error) => this.#failed(error));
  }

  #round(): void {
    const routed = this.#hub.change((router) => {
      this.#hub.store.events.rewind();
      router.passFromIdle();
      router.routeWaiting();
      // A session whose poke was lost with a dying process still gets its events.
      for (const id of this.#hub.store.sessions.ids()) {
        if (this.#hub.store.assignments.has(id, "queued")) router.given.add(id);
      }
    });
    this.#hub.background(
      "tidy up",
      routed.then(() => prune(this.#hub)),
    );
  }

  #failed(error: unknown): void {
    if (this.#hub.signal.aborted) return;
    this.#hub.log.warn("Could not act on a deadline", error);
    this.#alarm.set(SECOND);
  }
}
