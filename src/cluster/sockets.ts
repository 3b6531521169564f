// Each role and each session has a Unix socket in el's run folder. Whoever answers on one is alive:
// unlike a process id, that holds across containers and cannot be reused.
import { rmSync } from "node:fs";
import { connect, createServer, type Server, type Socket } from "node:net";
import { join } from "node:path";
import { codeOf } from "../core/errors.ts";

/** The name of the host's socket. A session's is named after its id. */
export const HOST = "host";

export function socketPath(runDir: string, name: string): string {
  return join(runDir, `${name}.sock`);
}

/** Whether a failed connection proves that nobody listens. A stopped process still does. */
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

/** Those of the items whose socket answers. */
export async function filterAlive<T>(
  runDir: string,
  items: readonly T[],
  socketOf: (item: T) => string,
): Promise<T[]> {
  const alive = await Promise.all(items.map((item) => isAlive(runDir, socketOf(item))));
  return items.filter((_item, index) => alive[index]);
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
