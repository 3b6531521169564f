import type { Config } from "../config/schema.ts";
import { formatDuration } from "../core/format.ts";
import type { Session } from "../core/session.ts";
import { isUnseen } from "../store/assignments.ts";
import type { Store } from "../store/store.ts";
import { audienceOf, type Batch, batchesOf } from "./batches.ts";
import { choose } from "./choose.ts";
import { candidatesOf } from "./scope.ts";

/** Gives batches to sessions and takes them back. One is made for each change. */
export class Router {
  readonly #store: Store;
  readonly #config: Config["routing"];
  /** The sessions that were given something, to be signalled after the commit. */
  readonly given = new Set<string>();

  constructor(store: Store, config: Config["routing"]) {
    this.#store = store;
    this.#config = config;
  }

  route(batch: Batch): void {
    const { takers, why } = choose(audienceOf(batch), candidatesOf(this.#store));
    if (takers.length > 0) {
      this.#give(batch, takers, why);
      return;
    }
    const until = this.#store.now() + this.#config.wait_ms;
    for (const event of batch)
      this.#store.events.wait(event.seq, `waiting for a session: ${why}`, until);
  }

  /** Offers again what nobody took, after a session came or changed its scope. */
  routeWaiting(): void {
    this.expire();
    for (const batch of batchesOf(this.#store.events.waiting())) this.route(batch);
  }

  expire(): void {
    for (const event of this.#store.events.due("expire", this.#store.now())) {
      const why = event.reason.slice(event.reason.indexOf(":") + 2);
      this.#store.events.move(
        event.seq,
        "expired",
        `no session took it in ${formatDuration(this.#config.wait_ms)}: ${why}`,
      );
    }
  }

  /** Ends a session. What it left unconfirmed goes to the next, unless another session has it too. */
  endSession(sessionId: string): void {
    const { assignments, events, sessions } = this.#store;
    sessions.remove(sessionId);
    const left = assignments.unseen(sessionId);
    for (const { event, pushId } of left) {
      assignments.set(event.seq, sessionId, "passed");
      if (pushId !== undefined) events.markReplayed(event.seq);
    }
    const orphans = left
      .map(({ event }) => event)
      .filter((event) => event.state !== "seen" && !assignments.ofEvent(event.seq).some(isUnseen));
    for (const batch of batchesOf(orphans)) {
      const to = audienceOf(batch);
      if (to.type !== "session" || to.dir) this.route(batch);
      else
        for (const { seq } of batch)
          events.move(seq, "expired", "the session it was addressed to ended");
    }
  }

  /** Passes on what an idle session has left unconfirmed for too long, if a session that has not had it would take it. */
  passFromIdle(): void {
    const { assignments, events } = this.#store;
    const since = this.#store.now() - this.#config.pass_after_ms;
    for (const { session } of candidatesOf(this.#store)) {
      // Being in use keeps an event only where something will bring it up: a push that arrives, or the hook.
      const willHear = session.listens || session.confirmed;
      if (session.busy || (willHear && session.activeAt > since)) continue;
      const overdue = assignments
        .unseen(session.id)
        .filter(({ at, event }) => at <= since && event.state !== "seen");
      for (const batch of batchesOf(overdue.map(({ event }) => event))) {
        const holders = assignments.ofEvent(batch[0].seq);
        if (holders.filter(isUnseen).length > 1 || batch[0].to?.type === "session") continue;
        const fresh = candidatesOf(this.#store).filter(
          (each) => !holders.some(({ sessionId }) => sessionId === each.session.id),
        );
        const { takers } = choose(audienceOf(batch), fresh);
        if (takers.length === 0) continue;
        for (const { seq } of batch) {
          assignments.set(seq, session.id, "passed");
          events.markReplayed(seq);
        }
        this.#give(batch, takers, `${session.id} stayed idle without confirming it`);
      }
    }
  }

  #give(batch: Batch, takers: Session[], why: string): void {
    const ids = takers.map(({ id }) => id);
    for (const { seq } of batch) {
      for (const id of ids) this.#store.assignments.set(seq, id, "queued");
      this.#store.events.move(seq, "ready", `routed to ${ids.join(", ")}: ${why}`);
    }
    for (const id of ids) this.given.add(id);
  }
}
