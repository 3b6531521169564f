import type { Session } from "../core/session.ts";
import { isUnseen } from "../store/assignments.ts";
import type { WriteOptions } from "../store/database.ts";
import type { Store } from "../store/store.ts";
import { audienceOfBatch } from "./audiences.ts";
import { type Batch, batchesOf, dueBatches, sealBatch } from "./batches.ts";
import { candidatesOf, chooseSessions } from "./choose-sessions.ts";
import { move, reason } from "./transitions.ts";

export type RouterStore = Pick<Store, "events" | "assignments" | "sessions" | "now">;

export interface RoutingTimes {
  /** How long an event waits for a session. */
  waitMs: number;
  /** How long an idle session keeps an event that it has not confirmed. */
  passAfterMs: number;
}

/** Runs synchronous `work` in a commit, and then signals the processes that it concerns. */
export type Commit = <T>(work: (router: Router) => T, options?: WriteOptions) => Promise<T>;

/** Gives batches to sessions and takes them back. One is made for each commit. */
export class Router {
  /** The sessions that were given something, and have to be signalled. */
  readonly recipients = new Set<string>();
  readonly #store: RouterStore;
  readonly #times: RoutingTimes;

  constructor(store: RouterStore, times: RoutingTimes) {
    this.#store = store;
    this.#times = times;
  }

  /**
   * Closes the windows that have run out, and routes their batches. A batch for a repository stays
   * held if it came due after `scopesKnownAt`, since a session may have just switched its branch.
   * Returns whether any did.
   */
  routeDue(scopesKnownAt: () => number): boolean {
    let isAnyLeft = false;
    for (const batch of dueBatches(this.#store)) {
      if (audienceOfBatch(batch).type === "repo" && batch[0].dueAt > scopesKnownAt()) {
        isAnyLeft = true;
      } else {
        sealBatch(this.#store, batch);
        this.route(batch);
      }
    }
    return isAnyLeft;
  }

  /** Gives a batch to its takers, or leaves it waiting for one. */
  route(batch: Batch): void {
    const { takers, why } = chooseSessions(audienceOfBatch(batch), candidatesOf(this.#store));
    if (takers.length > 0) {
      this.#give(batch, takers, why);
      return;
    }
    const until = this.#store.now() + this.#times.waitMs;
    for (const { seq } of batch) {
      this.#store.events.waitForSession(seq, reason("waiting", why), why, until);
    }
  }

  /** Offers again what nobody took, after a session came or changed its scope. */
  routeWaiting(): void {
    this.expireWaiting();
    for (const batch of batchesOf(this.#store.events.waiting())) this.route(batch);
  }

  expireWaiting(): void {
    for (const event of this.#store.events.due("expire", this.#store.now())) {
      // An older el stored only the whole reason.
      const why = reason("not_taken", this.#times.waitMs, event.noTaker ?? event.reason);
      move(this.#store, event.seq, why);
    }
  }

  /** What an ended session left unconfirmed goes to the next, unless another has it too. */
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
      .filter(({ state, seq }) => state !== "seen" && !assignments.ofEvent(seq).some(isUnseen));
    for (const batch of batchesOf(orphans)) {
      const to = audienceOfBatch(batch);
      if (to.type !== "session" || to.dir) this.route(batch);
      else for (const { seq } of batch) move(this.#store, seq, reason("addressee_ended"));
    }
  }

  /** Passes on what idle sessions have left unconfirmed for too long. */
  passFromIdle(): void {
    const idleSince = this.#store.now() - this.#times.passAfterMs;
    for (const session of this.#store.sessions.all()) {
      // Recent use counts only where something will bring the event up: a push, or the hook.
      const willHear = session.listens || session.confirmed;
      if (session.busy || (willHear && session.activeAt > idleSince)) continue;
      const overdue = this.#store.assignments
        .unseen(session.id)
        .filter(({ at, event }) => at <= idleSince && event.state !== "seen");
      for (const batch of batchesOf(overdue.map(({ event }) => event))) this.#pass(batch, session);
    }
  }

  /** Signals every session that has something queued, in case a signal was lost with its sender. */
  remindSessions(): void {
    for (const id of this.#store.sessions.ids()) {
      if (this.#store.assignments.has(id, "queued")) this.recipients.add(id);
    }
  }

  /** Does nothing unless a session that has not had the batch would take it. */
  #pass(batch: Batch, from: Session): void {
    const { assignments, events } = this.#store;
    const to = audienceOfBatch(batch);
    const holders = assignments.ofEvent(batch[0].seq);
    if (to.type === "session" || holders.filter(isUnseen).length > 1) return;
    const untried = candidatesOf(this.#store).filter(
      ({ session }) => !holders.some(({ sessionId }) => sessionId === session.id),
    );
    const { takers } = chooseSessions(to, untried);
    if (takers.length === 0) return;
    for (const { seq } of batch) {
      assignments.set(seq, from.id, "passed");
      events.markReplayed(seq);
    }
    this.#give(batch, takers, `${from.id} stayed idle without confirming it`);
  }

  #give(batch: Batch, takers: Session[], why: string): void {
    const ids = takers.map(({ id }) => id);
    for (const { seq } of batch) {
      for (const id of ids) this.#store.assignments.set(seq, id, "queued");
      move(this.#store, seq, reason("routed", ids, why));
    }
    for (const id of ids) this.recipients.add(id);
  }
}
