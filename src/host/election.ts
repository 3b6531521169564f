import { setMaxListeners } from "node:events";
import { join } from "node:path";
import { backoff, sleep } from "../core/time.ts";
import type { Hub } from "../delivery/hub.ts";
import { dial, HOST, socketPath } from "../delivery/signals.ts";
import { tryLock } from "../store/sqlite.ts";
import { runHost } from "./host.ts";

/**
 * Becomes the host if there is none, and else stands by to take over. Resolves once that is settled for now: if this
 * process won, its listener is up, or is known to be blocked.
 *
 * The host is whoever holds the lock, which the OS frees when its holder dies. A standby sleeps on a connection to
 * the host's socket, whose end wakes it at that same moment.
 */
export async function hostOrStandBy(hub: Hub): Promise<void> {
  await holdOrStandBy(hub, HOST, (settled) => hostUntilSuspended(hub, settled));
  for (const name of hub.guests) {
    const { runGuest, guestSocket } = await import("./guests.ts");
    await holdOrStandBy(hub, guestSocket(name), (settled) => runGuest(hub, name, settled));
  }
}

const SUSPEND_AFTER_MS = 50;

/** Ctrl-Z would freeze the ports for everybody, so the host steps down first. It contends again when it is resumed. */
async function hostUntilSuspended(hub: Hub, settled: () => void): Promise<void> {
  const term = new AbortController();
  const end = (): void => term.abort();
  const suspend = (): void => {
    end();
    setTimeout(() => process.kill(process.pid, "SIGSTOP"), SUSPEND_AFTER_MS);
  };
  setMaxListeners(0, term.signal);
  hub.signal.addEventListener("abort", end);
  process.once("SIGTSTP", suspend);
  await runHost(hub, term.signal, settled).finally(() => {
    end();
    hub.signal.removeEventListener("abort", end);
    process.off("SIGTSTP", suspend);
  });
}

/** `run` must listen on the socket that has the role's name. */
function holdOrStandBy(
  hub: Hub,
  role: string,
  run: (settled: () => void) => Promise<void>,
): Promise<void> {
  const { home } = hub.settings;
  const contend = async (settled: () => void): Promise<void> => {
    for (let misses = 0; !hub.signal.aborted; ) {
      try {
        const release = tryLock(join(home.dir, `${role}.lock`));
        if (release) {
          await run(settled).finally(release);
          await sleep(2 * SUSPEND_AFTER_MS, hub.signal);
          continue;
        }
        const error = await standBy(socketPath(home.run, role), hub.signal, settled);
        misses = error ? misses + 1 : 0;
        // A winner listens within moments. If it does not, it is stopped, and this session must not wait for it.
        if (misses > 5) settled();
        await sleep(backoff(misses, 5, 500), hub.signal);
      } catch (error) {
        hub.log.warn(`Could not act as ${role}`, error);
        settled();
        await sleep(backoff(misses++, 500, 30_000), hub.signal);
      }
    }
  };
  return new Promise((resolve) => hub.background("stand by", contend(resolve).finally(resolve)));
}

function standBy(
  path: string,
  signal: AbortSignal,
  onConnect: () => void,
): Promise<Error | undefined> {
  return new Promise((resolve) => {
    const leave = (): unknown => socket.destroy();
    const socket = dial(path, (error) => {
      signal.removeEventListener("abort", leave);
      resolve(error);
    }).on("connect", onConnect);
    signal.addEventListener("abort", leave);
  });
}
