import type { Socket } from "node:net";
import type { CheckoutPublisher } from "../cluster/checkout-publisher.ts";
import { childController, onAbort } from "../core/abort.ts";
import type { Event, Notification } from "../core/event.ts";
import type { Profile, ScopeOverride, Session } from "../core/session.ts";
import { MINUTE } from "../core/time.ts";
import { confirm } from "../pipeline/receipts.ts";
import { answerLine, type HookCall } from "./hook-protocol.ts";
import { Inbox } from "./inbox.ts";
import { join } from "./join.ts";
import type { SessionParts } from "./parts.ts";
import { Pusher } from "./pusher.ts";
import { SessionSocket } from "./session-socket.ts";
import { Waker } from "./waker.ts";

/**
 * A session that this process serves. It publishes its own state, and gets what is routed to it.
 */
export class LiveSession {
  readonly id: string;
  readonly profile: Profile;
  readonly inbox: Inbox;
  readonly #parts: SessionParts;
  readonly #life: AbortController;
  readonly #pusher: Pusher;
  readonly #waker: Waker;
  readonly #socket: SessionSocket;
  readonly #checkout: CheckoutPublisher | undefined;
  #override: ScopeOverride;
  #openCalls = 0;
  #turn = { busy: false, at: 0 };
  #joining: Promise<Session> | undefined;

  constructor(
    parts: SessionParts,
    id: string,
    profile: Profile,
    push: (notification: Notification) => Promise<void>,
  ) {
    const { eventLog, lifetime, home } = parts;
    this.id = id;
    this.profile = profile;
    this.inbox = new Inbox(parts, id);
    this.#parts = parts;
    this.#life = childController(lifetime.signal);
    this.#override = profile.override ?? {};
    this.#waker = new Waker(parts, id);
    this.#pusher = new Pusher(parts, id, push, () => this.#waker.check());
    this.#checkout = profile.remote ? undefined : eventLog.scopes.startPublishing(id, profile.dir);
    this.#socket = new SessionSocket(home, id, {
      onSignal: () => this.#pusher.pushDue(),
      onRefreshScope: (caller) =>
        lifetime.background(
          "refresh the scope",
          this.#refreshScope().finally(() => caller.end()),
        ),
      onHook: (line, caller) => lifetime.background("serve a hook", this.#onHook(line, caller)),
    });
  }

  /** Aborts when the session ends. */
  get signal(): AbortSignal {
    return this.#life.signal;
  }

  async start(): Promise<void> {
    const { eventLog, lifetime } = this.#parts;
    const stopReceiving = eventLog.signals.receive(this.id, () => this.#pusher.pushDue());
    const rejoining = setInterval(
      () => lifetime.background("rejoin", this.joined()),
      MINUTE,
    ).unref();
    // The host sees the socket close and passes on what is unconfirmed, just as after a crash.
    onAbort(this.signal, () => {
      stopReceiving();
      clearInterval(rejoining);
      eventLog.scopes.stopPublishing(this.id);
      this.#pusher.stop();
      this.#waker.stop();
      this.#socket.close();
    });
    await this.joined();
  }

  stop(): void {
    this.#life.abort();
  }

  /** Joins if need be: at first, after a failed attempt, or after being taken for dead. */
  joined(): Promise<Session> {
    this.#joining ??= this.#join().finally(() => {
      this.#joining = undefined;
    });
    return this.#joining;
  }

  /** The session with its checkout as it is now. */
  async current(): Promise<Session> {
    const session = await this.joined();
    if (!this.#checkout || this.#checkout.isCurrent()) return session;
    await this.#checkout.refresh();
    return this.joined();
  }

  /** Runs a tool call, during which nothing is taken from this session. */
  async during<T>(call: () => Promise<T>): Promise<T> {
    this.#openCalls++;
    this.#noteActivity();
    try {
      return await call();
    } finally {
      this.#openCalls--;
      this.#noteActivity();
    }
  }

  /** Confirms an event or batch, and returns its events. */
  confirm(id: string, evidence: string): Promise<Event[]> {
    const { store, eventLog } = this.#parts;
    return eventLog.commit(() => confirm(store, this.id, id, evidence));
  }

  async setOverride(override: ScopeOverride): Promise<void> {
    const { store, eventLog } = this.#parts;
    this.#override = override;
    await eventLog.commit((router) => {
      store.sessions.change(this.id, { override });
      router.routeWaiting();
    });
  }

  async #join(): Promise<Session> {
    const { store, lifetime } = this.#parts;
    this.signal.throwIfAborted();
    await this.#socket.ensureOpen();
    // The session may have ended while its socket was opening.
    if (this.signal.aborted) this.#socket.close();
    const known = store.sessions.get(this.id);
    if (known) return known;
    const session = await join(this.#parts, this.id, this.profile, this.#override);
    if (this.#checkout) lifetime.background("publish the checkout", this.#checkout.publish());
    return session;
  }

  async #refreshScope(): Promise<void> {
    await this.#checkout?.refresh();
  }

  async #onHook(line: string, caller: Socket): Promise<void> {
    const { store, eventLog } = this.#parts;
    let waits = false;
    try {
      const { busy, at, receipt, wait } = JSON.parse(line) as HookCall;
      if (busy !== undefined && at >= this.#turn.at) {
        if (this.#turn.busy && !busy) this.#waker.turnEnded();
        this.#turn = { busy, at };
      }
      waits = wait && this.profile.listens;
      if (waits) this.#waker.adopt(caller);
      await eventLog.commit(() => {
        store.sessions.change(this.id, {
          activeAt: store.now(),
          busy: this.#isBusy(),
          hooked: true,
        });
        if (receipt === undefined || store.pushes.find(this.id, receipt) === undefined) return;
        confirm(store, this.id, receipt, "its push started a turn");
        store.sessions.change(this.id, { hearing: "hears" });
      });
      this.#waker.check();
    } finally {
      if (!waits) caller.end(answerLine());
    }
  }

  #isBusy(): boolean {
    return this.#turn.busy || this.#openCalls > 0;
  }

  #noteActivity(): void {
    const { store, lifetime } = this.#parts;
    const change = { activeAt: store.now(), busy: this.#isBusy() };
    const written = store.write(() => store.sessions.change(this.id, change));
    lifetime.background(
      "note activity",
      written.then(() => change.busy || this.#waker.check()),
    );
  }
}
