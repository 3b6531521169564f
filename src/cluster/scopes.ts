import type { Session } from "../core/session.ts";
import { SECOND, waitAtMost } from "../core/time.ts";
import { CheckoutPublisher, GIT_PATIENCE_MS, type PublisherParts } from "./checkout-publisher.ts";
import { dial, socketPath } from "./sockets.ts";

/** Sent to a session's socket. It hangs up once its checkout in the store is current. */
export const REFRESH_SCOPE = "refresh-scope\n";

/** After this a session is taken to be stopped, and what it last published stands. */
const ANSWER_MS = GIT_PATIENCE_MS + SECOND / 2;

/** Neither a run under `-p` nor a connection to `/mcp` gets events by a checkout. */
function isRoutedByCheckout({ headless, remote }: Session): boolean {
  return !headless && !remote;
}

/**
 * Makes sure that the sessions' published scopes are current before a repository's event is routed,
 * so that a branch that was switched a moment earlier counts.
 */
export class Scopes {
  readonly #parts: PublisherParts;
  readonly #runDir: string;
  /** By session: this process's own, and those that it runs for sessions of el 0.1. */
  readonly #publishers = new Map<string, CheckoutPublisher>();
  readonly #adopted = new Set<string>();
  /** The sessions that are late with an answer. Nobody waits for one again until it has come. */
  readonly #overdue = new Set<string>();

  constructor(parts: PublisherParts, runDir: string) {
    this.#parts = parts;
    this.#runDir = runDir;
  }

  startPublishing(sessionId: string, dir: string): CheckoutPublisher {
    const publisher = new CheckoutPublisher(this.#parts, sessionId, dir);
    this.#publishers.set(sessionId, publisher);
    return publisher;
  }

  stopPublishing(sessionId: string): void {
    this.#publishers.get(sessionId)?.stop();
    this.#publishers.delete(sessionId);
  }

  /**
   * Checks this process's own sessions, so call it before a commit. Inside the commit, the function
   * that it returns says whether those were all that there are to ask.
   */
  checkWithoutAsking(): () => boolean {
    const current = [...this.#publishers].flatMap(([id, each]) => (each.isCurrent() ? id : []));
    return () =>
      this.#parts.sessions
        .all()
        .every((each) => !isRoutedByCheckout(each) || current.includes(each.id));
  }

  /** Has every session publish its checkout, and waits for those that can answer. */
  async refreshAll(): Promise<void> {
    const sessions = this.#parts.sessions.all();
    this.#adopt(sessions);
    const ids = sessions.filter(isRoutedByCheckout).map(({ id }) => id);
    const unanswered = new Set(ids.filter((id) => !this.#overdue.has(id)));
    const answers = [...unanswered].map((id) =>
      this.#refresh(id).finally(() => unanswered.delete(id) && this.#overdue.delete(id)),
    );
    await waitAtMost(ANSWER_MS, Promise.allSettled(answers));
    for (const id of unanswered) this.#overdue.add(id);
  }

  /** Publishes the checkouts of the sessions that are too old to do it themselves. */
  async refreshOlderSessions(): Promise<void> {
    this.#adopt(this.#parts.sessions.all());
    const refreshed = [...this.#adopted].map((id) => this.#publishers.get(id)?.refresh());
    await waitAtMost(ANSWER_MS, Promise.all(refreshed));
  }

  #adopt(sessions: readonly Session[]): void {
    for (const id of this.#adopted) {
      if (sessions.some((session) => session.id === id)) continue;
      this.#adopted.delete(id);
      this.stopPublishing(id);
    }
    for (const { id, dir, publishesState, remote } of sessions) {
      if (publishesState || remote || this.#adopted.has(id)) continue;
      this.#adopted.add(id);
      this.startPublishing(id, dir);
    }
  }

  #refresh(sessionId: string): Promise<unknown> {
    return this.#publishers.get(sessionId)?.refresh() ?? this.#ask(sessionId);
  }

  #ask(sessionId: string): Promise<unknown> {
    return new Promise((closed) => {
      dial(socketPath(this.#runDir, sessionId), closed).unref().write(REFRESH_SCOPE);
    });
  }
}
