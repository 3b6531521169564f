import type { Socket } from "node:net";
import { dial, HOST, socketPath } from "./sockets.ts";

/** A signal carries nothing. It means "look at the database". */
export const SIGNAL = "\n";

/** Wakes the host and sessions by name, in this process or another. */
export class Signals {
  readonly #runDir: string;
  readonly #sockets = new Map<string, Socket>();
  readonly #local = new Map<string, () => void>();
  #isClosed = false;

  constructor(runDir: string) {
    this.#runDir = runDir;
  }

  /** Signals for this name stay inside this process. Returns how to undo that. */
  receive(name: string, onSignal: () => void): () => void {
    this.#local.set(name, onSignal);
    return () => this.#local.delete(name);
  }

  isLocal(name: string): boolean {
    return this.#local.has(name);
  }

  send(name: string): void {
    const local = this.#local.get(name);
    if (local) local();
    else if (!this.#isClosed) {
      const socket = this.#sockets.get(name) ?? this.#connect(name);
      // One unread signal says as much as many, and they must not pile up for a stopped process.
      if (socket.writableLength === 0) socket.write(SIGNAL);
    }
  }

  /** Waits until the signals have left, and hangs up. */
  async close(): Promise<void> {
    this.#isClosed = true;
    const sockets = [...this.#sockets.values()];
    await Promise.all(sockets.map((socket) => new Promise((sent) => socket.ref().write("", sent))));
    for (const socket of sockets) socket.destroy();
  }

  #connect(name: string): Socket {
    let wasConnected = false;
    const socket = dial(socketPath(this.#runDir, name), () => {
      this.#sockets.delete(name);
      // A signal may have gone to a host that was dying, while the next had already taken over.
      if (wasConnected && name === HOST) this.send(name);
    });
    socket.unref().on("connect", () => {
      wasConnected = true;
    });
    this.#sockets.set(name, socket);
    return socket;
  }
}
