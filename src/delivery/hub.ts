import type { Settings } from "../config/load.ts";
import { ChangeNotifier } from "../core/change-notifier.ts";
import { ElError } from "../core/errors.ts";
import type { Logger, Source, SourceContext } from "../core/source.ts";
import type { WriteOptions } from "../store/database.ts";
import type { Store } from "../store/store.ts";
import { Admission } from "./admit.ts";
import { closeWindows } from "./batches.ts";
import { createContext } from "./context.ts";
import { onLogChange } from "./follow.ts";
import { Router } from "./router.ts";
import { HOST, Signals } from "./signals.ts";

export type Fetch = (request: Request, env: never) => Promise<Response> | Response;

export interface HubParts {
  settings: Settings;
  store: Store;
  sources: Source[];
  /** The names of those that are a user's own, and that the host may therefore lack. */
  guests: string[];
  /** Makes what the local listener serves, when it gets its first request. */
  local(): Promise<{ fetch: Fetch }>;
  log: Logger;
  signal: AbortSignal;
}

/** A source with what it may use. */
export interface Mounted {
  source: Source;
  ctx: SourceContext;
  admission: Admission;
}

/** One process's access to the shared log. Every change to an event goes through `change`. */
export class Hub {
  readonly settings: Settings;
  readonly guests: string[];
  readonly local: HubParts["local"];
  readonly store: Store;
  readonly log: Logger;
  readonly signal: AbortSignal;
  readonly signals: Signals;
  /** Rung by the host when any process has changed the log. */
  readonly changes = new ChangeNotifier();
  readonly sources = new Map<string, Mounted>();

  #follows = false;

  constructor({ settings, store, sources, guests, local, log, signal }: HubParts) {
    this.guests = guests;
    this.local = local;
    this.settings = settings;
    this.store = store;
    this.log = log;
    this.signal = signal;
    this.signals = new Signals(settings.home.run);
    for (const source of sources) {
      const admission = this.admission(source.name);
      this.sources.set(source.name, {
        source,
        admission,
        ctx: createContext(this, source.name, admission),
      });
    }
  }

  mounted(name: string): Mounted {
    const mounted = this.sources.get(name);
    if (!mounted)
      throw new ElError(
        "not_found",
        `This process has no source named ${name}. Check \`sources\` in its config.`,
      );
    return mounted;
  }

  admission(source: string): Admission {
    return new Admission(
      this.store,
      source,
      (text) => this.settings.variables.mask(text),
      this.settings.config.relay.url !== undefined,
    );
  }

  /** Commits `work`, routes every batch that is then due, and signals the processes concerned. */
  async change<T>(work: (router: Router) => T, options?: WriteOptions): Promise<T> {
    const router = new Router(this.store, this.settings.config.routing);
    const result = await this.store.write(() => {
      const value = work(router);
      for (const batch of closeWindows(this.store)) router.route(batch);
      // A session of this process records its push in the same commit.
      for (const session of router.given)
        if (this.signals.isLocal(session) && router.given.delete(session))
          this.signals.poke(session);
      return value;
    }, options);
    for (const session of router.given) this.signals.poke(session);
    this.signals.poke(HOST);
    if (this.#follows) this.changes.notify();
    return result;
  }

  /** As `SourceContext.nextChange`. A process that is not the host follows the log only once it has to. */
  nextChange(): ReturnType<ChangeNotifier["nextChange"]> {
    if (!this.#follows && !this.signals.isLocal(HOST)) {
      this.#follows = true;
      this.background(
        "follow the log",
        onLogChange(this, () => this.changes.notify()),
      );
    }
    return this.changes.nextChange(this.signal);
  }

  /** Lets work run on in the background, where a failure is logged and ends nothing. */
  background(what: string, work: Promise<unknown>): void {
    work.catch((error) => this.signal.aborted || this.log.warn(`Could not ${what}`, error));
  }
}
