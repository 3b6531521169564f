import type { Audience } from "../core/event.ts";
import type { Session } from "../core/session.ts";
import { type Assignment, isUnseen } from "../store/assignments.ts";
import type { WriteOptions } from "../store/database.ts";
import type { Store } from "../store/store.ts";
import { audienceOfBatch } from "./audiences.ts";
import { type Batch, batchesOf, dueBatches, sealBatch } from "./batches.ts";
import { type Choice, candidatesOf, chooseSessions } from "./choose-sessions.ts";
import { chooseInstead, outdoes } from "./take-over.ts";
import { move, reason } from "./transitions.ts";
import { reopenUnfinished } from "./unfinished.ts";

export type RouterStore = Pick<Store, "events" | "assignments" | "sessions" | "entries" | "now">;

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
    const { takers, why } = this.#choose(audienceOfBatch(batch));
    if (takers.length > 0) {
      this.#give(batch, takers, why);
      return;
    }
    const until = this.#store.now() + this.#times.waitMs;
    for (const { seq } of batch) {
      this.#store.events.waitForSession(seq, reason("waiting", why), why, until);
    }
  }

  /**
   * Offers again what nobody took, and what waits where nothing will bring it up. Call it after a
   * session came or changed.
   */
  routeWaiting(): void {
    this.expireWaiting();
    for (const batch of batchesOf(this.#store.events.waiting())) this.route(batch);
    for (const session of this.#store.sessions.all()) this.#takeOverFrom(session);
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
    reopenUnfinished(this.#store, sessionId, ["inbox"]);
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

  /** A conversation has moved to another process, and all that it has not dealt with follows. */
  followConversation(fromId: string, to: Session): void {
    reopenUnfinished(this.#store, fromId, ["inbox"]);
    const choice = { takers: [to], why: `the conversation moved there from ${fromId}` };
    for (const batch of this.#unseenBatches(fromId)) this.#pass(batch, fromId, choice);
  }

  /** Passes on what idle sessions have left unconfirmed for too long. */
  passFromIdle(): void {
    const idleSince = this.#store.now() - this.#times.passAfterMs;
    for (const session of this.#store.sessions.all()) {
      // Recent use counts only where something will bring the event up: a push, or the hook.
      const willHear = session.listens || session.confirmed;
      if (session.busy || (willHear && session.activeAt > idleSince)) continue;
      for (const batch of this.#unseenBatches(session.id, idleSince)) {
        this.#passToUntried(batch, session);
      }
    }
  }

  /** Signals every session that has something queued, in case a signal was lost with its sender. */
  remindSessions(): void {
    for (const id of this.#store.sessions.ids()) {
      if (this.#store.assignments.has(id, "queued")) this.recipients.add(id);
    }
  }

  #choose(to: Audience): Choice {
    const all = candidatesOf(this.#store);
    const choice = chooseSessions(to, all);
    const [only, ...others] = choice.takers;
    return (only && others.length === 0 && chooseInstead(only, to, all)) || choice;
  }

  #takeOverFrom(holder: Session): void {
    const all = candidatesOf(this.#store);
    if (!all.some(({ session }) => outdoes(session, holder))) return;
    for (const batch of this.#unseenBatches(holder.id)) {
      const holders = this.#holdersOf(batch);
      if (holders.filter(isUnseen).length > 1) continue;
      const hadItsChance = holders.flatMap((each) => (each.cause === "idle" ? each.sessionId : []));
      const rest = all.filter(({ session }) => !hadItsChance.includes(session.id));
      const choice = chooseInstead(holder, audienceOfBatch(batch), rest);
      if (choice) this.#pass(batch, holder.id, choice);
    }
  }

  /** Does nothing unless a session that has not had the batch would take it. */
  #passToUntried(batch: Batch, from: Session): void {
    const to = audienceOfBatch(batch);
    const holders = this.#holdersOf(batch);
    if (to.type === "session" || holders.filter(isUnseen).length > 1) return;
    const untried = candidatesOf(this.#store).filter(
      ({ session }) => !holders.some(({ sessionId }) => sessionId === session.id),
    );
    const { takers } = chooseSessions(to, untried);
    if (takers.length === 0) return;
    this.#pass(batch, from.id, { takers, why: `${from.id} stayed idle without confirming it` });
    for (const { seq } of batch) this.#store.assignments.setCause(seq, from.id, "idle");
  }

  /** What a session has had since a time, and no session has seen. */
  #unseenBatches(sessionId: string, since = Infinity): Batch[] {
    const unseen = this.#store.assignments
      .unseen(sessionId)
      .filter(({ at, event }) => at <= since && event.state !== "seen");
    return batchesOf(unseen.map(({ event }) => event));
  }

  #holdersOf(batch: Batch): Assignment[] {
    return this.#store.assignments.ofEvent(batch[0].seq);
  }

  #pass(batch: Batch, fromId: string, { takers, why }: Choice): void {
    for (const { seq } of batch) {
      this.#store.assignments.set(seq, fromId, "passed");
      this.#store.events.markReplayed(seq);
    }
    this.#give(batch, takers, why);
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
