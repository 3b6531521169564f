import type { Event, Notification } from "../core/event.ts";
import { newId } from "../core/ids.ts";
import { Alarm, MINUTE, SECOND } from "../core/time.ts";
import { batchesOf } from "./batches.ts";
import type { Hub } from "./hub.ts";
import { render, renderDigest } from "./render.ts";

/** How long the overflow of a burst gathers, so that its digest counts all of it. */
const DIGEST_GATHER_MS = SECOND;
const EVENTS_PER_COMMIT = 2000;
const RETRY_MS = SECOND;

/** Sends a session what was routed to it, within its push limit. */
export class Pusher {
  readonly #hub: Hub;
  readonly #sessionId: string;
  readonly #send: (notification: Notification) => Promise<void>;
  readonly #onPushed: () => void;
  readonly #alarm = new Alarm(() => this.poke());
  // These are times on the monotonic clock, which a change of the system's time leaves alone.
  readonly #opensAt: number;
  #recent: number[] = [];
  #lastDigestAt = -Infinity;
  #digestAt: number | undefined;
  #running = false;
  #again = false;
  #stopped = false;

  constructor(
    hub: Hub,
    sessionId: string,
    send: (notification: Notification) => Promise<void>,
    onPushed: () => void,
  ) {
    this.#onPushed = onPushed;
    this.#hub = hub;
    this.#sessionId = sessionId;
    this.#send = send;
    this.#opensAt = performance.now() + hub.settings.config.delivery.settle_ms;
  }

  poke(): void {
    this.#again = true;
    if (!this.#running) this.#hub.background("push", this.#run());
  }

  stop(): void {
    this.#stopped = true;
    this.#alarm.clear();
  }

  async #run(): Promise<void> {
    this.#running = true;
    try {
      while (this.#again && !this.#stopped) {
        this.#again = false;
        await this.#pushDue();
      }
    } catch (error) {
      this.#alarm.set(RETRY_MS);
      throw error;
    } finally {
      this.#running = false;
    }
  }

  async #pushDue(): Promise<void> {
    const early = this.#opensAt - performance.now();
    if (early > 0) {
      this.#alarm.set(early);
      return;
    }
    if (this.#digestAt === undefined && !this.#has("queued") && !this.#has("folding")) return;
    // Recorded before it is sent: if this process dies in between, the next session is told that it may be a repeat.
    const notifications = await this.#hub.change(() => [
      ...this.#takeQueued(),
      ...this.#takeDigest(),
    ]);
    // The hook must not wait on a client that has stopped reading its pushes.
    if (notifications.length > 0) setImmediate(this.#onPushed);
    for (const notification of notifications) await this.#send(notification);
    if (this.#digestAt !== undefined) this.#alarm.set(this.#digestAt - performance.now());
  }

  #has(state: "queued" | "folding"): boolean {
    return this.#hub.store.assignments.has(this.#sessionId, state);
  }

  #takeQueued(): Notification[] {
    const { assignments, events } = this.#hub.store;
    const queued = assignments
      .inState(this.#sessionId, "queued", EVENTS_PER_COMMIT)
      .map(({ event }) => event);
    if (queued.length === EVENTS_PER_COMMIT) this.#again = true;
    return batchesOf(queued).flatMap((batch) => {
      if (!batch[0].direct && !this.#takeSlot()) {
        for (const { seq, state } of batch) {
          assignments.set(seq, this.#sessionId, "folding");
          if (state === "ready")
            events.move(seq, "ready", `past the push limit of ${this.#sessionId}: inbox has it`);
        }
        return [];
      }
      const { shown, ...notification } = render(this.#hub, batch);
      const pushId = assignments.recordPush(this.#sessionId, notification);
      this.#mark(shown, "pushed", pushId);
      this.#mark(batch.slice(shown.length), "folded", pushId);
      return [notification];
    });
  }

  #takeSlot(): boolean {
    const limit = this.#hub.settings.config.delivery.max_pushes_per_minute;
    if (limit === 0) return true;
    const now = performance.now();
    this.#recent = this.#recent.filter((at) => at > now - MINUTE);
    return this.#recent.length < limit && this.#recent.push(now) > 0;
  }

  /** At most one digest a minute. */
  #takeDigest(): Notification[] {
    if (!this.#has("folding")) {
      this.#digestAt = undefined;
      return [];
    }
    const now = performance.now();
    this.#digestAt ??= Math.max(now + DIGEST_GATHER_MS, this.#lastDigestAt + MINUTE);
    if (now < this.#digestAt) return [];
    this.#digestAt = undefined;
    this.#lastDigestAt = now;
    const { assignments } = this.#hub.store;
    const folded = assignments.inState(this.#sessionId, "folding").map(({ event }) => event);
    const digest = renderDigest(newId("dg"), folded);
    this.#mark(folded, "folded", assignments.recordPush(this.#sessionId, digest));
    return [digest];
  }

  #mark(marked: Event[], standing: "pushed" | "folded", pushId: number): void {
    const { assignments, events } = this.#hub.store;
    const reason =
      standing === "pushed"
        ? `pushed to ${this.#sessionId}, which has not confirmed it`
        : `counted in a push to ${this.#sessionId}: unseen until inbox returns it`;
    for (const { seq, state } of marked) {
      assignments.set(seq, this.#sessionId, standing, pushId);
      if (state !== "seen") events.move(seq, "pushed", reason);
    }
  }
}
