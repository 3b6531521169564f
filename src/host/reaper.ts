import { rmSync } from "node:fs";
import type { Socket } from "node:net";
import { SECOND, sleep } from "../core/time.ts";
import type { Hub } from "../delivery/hub.ts";
import { dial, POKE, provesDead, socketPath } from "../delivery/signals.ts";

/** Holds a connection to every session, and so learns of a death at once. A process id could be reused; this cannot. */
export class Reaper {
  readonly #hub: Hub;
  readonly #watched = new Map<string, Socket>();

  #stopped = false;

  constructor(hub: Hub) {
    this.#hub = hub;
  }

  check(): void {
    try {
      for (const id of this.#hub.store.sessions.ids()) if (!this.#watched.has(id)) this.#watch(id);
    } catch (error) {
      this.#hub.log.warn("Could not list the sessions", error);
    }
  }

  stop(): void {
    this.#stopped = true;
    for (const socket of this.#watched.values()) socket.destroy();
  }

  #watch(id: string): void {
    const path = socketPath(this.#hub.settings.home.run, id);
    const socket = dial(path, (error) =>
      this.#hub.background(`look after ${id}`, this.#closed(id, path, error)),
    );
    // The last host may have died between giving this session something and saying so.
    socket.write(POKE);
    this.#watched.set(id, socket);
  }

  async #closed(id: string, path: string, error: Error | undefined): Promise<void> {
    const { signal } = this.#hub;
    if (signal.aborted || this.#stopped) return;
    try {
      if (provesDead(error)) {
        await this.#hub.change((router) => router.endSession(id));
        rmSync(path, { force: true });
      } else await sleep(error ? SECOND / 10 : 1, signal);
    } finally {
      this.#watched.delete(id);
    }
    if (!signal.aborted && !this.#stopped) this.check();
  }
}
