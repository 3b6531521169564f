import { rmSync } from "node:fs";
import { connect, createServer, type Server, type Socket } from "node:net";
import { join } from "node:path";
import { codeOf } from "../core/errors.ts";

/** The name of the host's socket. Every other one is named after its session. */
export const HOST = "host";
export const POKE = "\n";

export function socketPath(runDir: string, name: string): string {
  return join(runDir, `${name}.sock`);
}

/** Whether a failed connection proves that nobody listens, as opposed to a listener that is stopped or busy. */
export function provesDead(error: unknown): boolean {
  return ["ENOENT", "ECONNREFUSED"].includes(codeOf(error) ?? "");
}

/** Connects, and reports the end of the connection or of the attempt. */
export function dial(path: string, onClose: (error?: Error) => void): Socket {
  let failure: Error | undefined;
  return connect(path)
    .on("error", (error) => {
      failure = error;
    })
    .on("close", () => onClose(failure))
    .resume();
}

export function isAlive(runDir: string, name: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket: Socket = dial(socketPath(runDir, name), (error) => resolve(!provesDead(error)));
    socket.on("connect", () => socket.destroy());
  });
}

export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}

/** Listens on a socket that is this process's by right, over any file that a dead one left. */
export function listen(path: string, onConnection: (socket: Socket) => void): Promise<Server> {
  rmSync(path, { force: true });
  return new Promise((resolve, reject) => {
    const server = createServer((socket) =>
      onConnection(socket.on("error", () => socket.destroy())),
    );
    server.on("error", reject).listen(path, () => resolve(server));
  });
}

/** Wakes other processes. A poke carries nothing: it means "look at the database". */
export class Signals {
  readonly #runDir: string;
  readonly #sockets = new Map<string, Socket>();
  readonly #local = new Map<string, () => void>();

  constructor(runDir: string) {
    this.#runDir = runDir;
  }

  /** Pokes for this name stay inside this process. Returns how to undo that. */
  receive(name: string, onPoke: () => void): () => void {
    this.#local.set(name, onPoke);
    return () => this.#local.delete(name);
  }

  isLocal(name: string): boolean {
    return this.#local.has(name);
  }

  poke(name: string): void {
    const local = this.#local.get(name);
    if (local) {
      local();
      return;
    }
    let socket = this.#sockets.get(name);
    if (!socket) {
      let connected = false;
      socket = dial(socketPath(this.#runDir, name), () => {
        this.#sockets.delete(name);
        // A poke may have gone to a host that was dying, while the next had already taken over.
        if (connected && name === HOST) this.poke(name);
      });
      socket.unref().on("connect", () => {
        connected = true;
      });
      this.#sockets.set(name, socket);
    }
    // One unread poke says as much as many, and a stopped process must not make them pile up here.
    if (socket.writableLength === 0) socket.write(POKE);
  }

  /** Waits until the pokes have left, for a command that is about to exit. */
  async flush(): Promise<void> {
    const sent = [...this.#sockets.values()].map(
      (socket) => new Promise((done) => socket.ref().write("", done)),
    );
    await Promise.all(sent);
    for (const socket of this.#sockets.values()) socket.unref();
  }
}
