import { setMaxListeners } from "node:events";
import { existsSync, type FSWatcher, rmSync, watch } from "node:fs";
import type { Server, Socket } from "node:net";
import { ensureHome } from "../config/home.ts";
import type { Notification } from "../core/event.ts";
import { newId } from "../core/ids.ts";
import type { Profile, ScopeOverride, Session } from "../core/session.ts";
import type { Client, SourceContext } from "../core/source.ts";
import { MINUTE } from "../core/time.ts";
import { answerLine, type HookCall } from "./hook-protocol.ts";
import type { Hub } from "./hub.ts";
import { Pusher } from "./pusher.ts";
import { confirm, type Receipt } from "./receipts.ts";
import { checkoutOf } from "./scope.ts";
import { isRunning, listen, socketPath } from "./signals.ts";
import { supervise } from "./supervise.ts";
import { Waker } from "./waker.ts";

/** The session that this process serves. It is alive for as long as its socket answers. */
export class LiveSession {
  readonly id: string;
  readonly #hub: Hub;
  readonly profile: Profile;
  readonly #client: Client;
  readonly #pusher: Pusher;
  readonly #waker: Waker;
  readonly #path: string;
  readonly #sockets = new Set<Socket>();
  readonly #life = new AbortController();
  #server: Server | undefined;
  #watcher: FSWatcher | undefined;
  #checks: NodeJS.Timeout | undefined;
  #override: ScopeOverride;
  #calls = 0;
  #turn = { busy: false, at: 0 };
  #joining: Promise<Session> | undefined;
  #stopPokes: (() => void) | undefined;

  constructor(hub: Hub, profile: Profile, client: Client, id: string = newId("ss")) {
    this.id = id;
    const send = (params: Notification): Promise<void> =>
      client.notify("notifications/claude/channel", { ...params });
    this.#client = client;
    this.#hub = hub;
    this.profile = profile;
    this.#override = profile.override ?? {};
    this.#waker = new Waker(hub, this.id);
    this.#pusher = new Pusher(hub, this.id, send, () => this.#waker.check());
    this.#path = socketPath(hub.settings.home.run, this.id);
  }

  async start(): Promise<void> {
    this.#stopPokes = this.#hub.signals.receive(this.id, () => this.#pusher.poke());
    this.#checks = setInterval(
      () => this.#hub.background("rejoin", this.ensureJoined()),
      MINUTE,
    ).unref();
    this.#watchHead();
    for (const { source, ctx } of this.#hub.sources.values()) {
      if (!source.attach) continue;
      const signal = AbortSignal.any([ctx.signal, this.#life.signal]);
      setMaxListeners(0, signal);
      const attach = async (own: SourceContext): Promise<void> =>
        source.attach?.(await this.ensureJoined(), own, this.#client);
      this.#hub.background("attach a source", supervise({ ...ctx, signal }, attach));
    }
    await this.ensureJoined();
  }

  /** Joins, also after a failed attempt, or after a cleaner removed the socket and the host took that for death. */
  ensureJoined(): Promise<Session> {
    this.#joining ??= this.#join().finally(() => {
      this.#joining = undefined;
    });
    return this.#joining;
  }

  async #join(): Promise<Session> {
    const { store, settings } = this.#hub;
    if (!this.#server || !existsSync(this.#path)) {
      this.#server?.close();
      ensureHome(settings.home);
      this.#server = await listen(this.#path, (socket) => this.#accept(socket));
    }
    const known = store.sessions.get(this.id);
    if (known) return known;
    return this.#hub.change((router) => {
      store.sessions.add(this.id, { ...this.profile, agent: this.#freeName() }, store.now());
      store.sessions.change(this.id, { override: this.#override });
      router.routeWaiting();
      return store.sessions.get(this.id) as Session;
    });
  }

  /** A session that has just died may not have been removed yet, and its successor should get its name. */
  #freeName(): string {
    const { agent } = this.profile;
    const taken = this.#hub.store.sessions
      .all()
      .flatMap((each) => (isRunning(each.pid) ? each.agent : []));
    for (let n = 1; ; n++) {
      const name = n === 1 ? agent : `${agent}-${n}`;
      if (!taken.includes(name)) return name;
    }
  }

  /** Runs a tool call, during which nothing is taken from this session. */
  async during<T>(call: () => Promise<T>): Promise<T> {
    this.#calls++;
    this.#touch();
    try {
      return await call();
    } finally {
      this.#calls--;
      this.#touch();
    }
  }

  confirm(id: string, evidence: string): Promise<Receipt> {
    return this.#hub.change(() => confirm(this.#hub.store, this.id, id, evidence));
  }

  async setOverride(override: ScopeOverride): Promise<void> {
    this.#override = override;
    await this.#hub.change((router) => {
      this.#hub.store.sessions.change(this.id, { override });
      router.routeWaiting();
    });
  }

  /** Leaves. The host sees the socket close and passes on what is unconfirmed, just as after a crash. */
  stop(): void {
    this.#life.abort();
    this.#pusher.stop();
    this.#waker.stop();
    this.#stopPokes?.();
    clearInterval(this.#checks);
    this.#watcher?.close();
    this.#server?.close();
    // The host's own connection too, since this process may be the host and live on.
    for (const socket of this.#sockets) socket.destroy();
    rmSync(this.#path, { force: true });
  }

  /** Other processes send pokes, which are empty lines. A hook sends one line of JSON. */
  #accept(socket: Socket): void {
    let line = "";
    this.#sockets.add(socket.on("close", () => this.#sockets.delete(socket)));
    socket.setEncoding("utf8").on("data", (data: string) => {
      line = (line + data).trimStart();
      if (line === "") this.#pusher.poke();
      else if (line.endsWith("\n")) {
        this.#hub.background("serve a hook", this.#onHook(line, socket));
        line = "";
      }
    });
  }

  async #onHook(line: string, socket: Socket): Promise<void> {
    let waits = false;
    try {
      const { busy, at, receipt, wait } = JSON.parse(line) as HookCall;
      if (busy !== undefined && at >= this.#turn.at) {
        if (this.#turn.busy && !busy) this.#waker.turnEnded();
        this.#turn = { busy, at };
      }
      waits = wait && this.profile.listens;
      if (waits) this.#waker.adopt(socket);
      const { store } = this.#hub;
      await this.#hub.change(() => {
        store.sessions.change(this.id, {
          activeAt: store.now(),
          busy: this.#isBusy(),
          hooked: true,
        });
        if (receipt === undefined || store.assignments.findPush(this.id, receipt) === undefined)
          return;
        confirm(store, this.id, receipt, "its push started a turn");
        store.sessions.change(this.id, { hearing: "hears" });
      });
      this.#waker.check();
    } finally {
      if (!waits) socket.end(answerLine());
    }
  }

  #isBusy(): boolean {
    return this.#turn.busy || this.#calls > 0;
  }

  #touch(): void {
    const { store } = this.#hub;
    const change = { activeAt: store.now(), busy: this.#isBusy() };
    this.#hub.background(
      "note activity",
      store
        .write(() => store.sessions.change(this.id, change))
        .then(() => change.busy || this.#waker.check()),
    );
  }

  /** A switch of branch may make this session the taker of something that waits. */
  #watchHead(): void {
    const dirs = checkoutOf(this.profile.dir).dirs();
    if (!dirs) return;
    const failed = (error: unknown): void =>
      this.#hub.log.warn("Cannot watch for a switch of branch", error);
    try {
      this.#watcher = watch(dirs.own, { persistent: false }, (_change, file) => {
        if (file !== "HEAD" && file !== "config") return;
        this.#hub.background(
          "route",
          this.#hub.change((router) => router.routeWaiting()),
        );
      }).on("error", failed);
    } catch (error) {
      failed(error);
    }
  }
}
