import { DAY } from "../core/time.ts";
import type { ListenerRecord } from "../delivery/host-record.ts";
import type { Hub } from "../delivery/hub.ts";
import { isRunning } from "../delivery/signals.ts";
import { keepListening } from "./listener.ts";

export interface PortRecord extends ListenerRecord {
  name: string;
  pid: number;
}

const SPACE = "el:ports";

/** The sources' own listeners, in all running processes. A process that waits for a port that another serves for it is left out. */
export function openPorts({ store }: Hub): PortRecord[] {
  const all = store.entries
    .space(SPACE)
    .list<PortRecord & { perSession?: boolean }>("")
    .filter(({ pid }) => isRunning(pid));
  return all.filter(
    ({ error, perSession, name, port }) =>
      !error ||
      perSession ||
      !all.some((other) => !other.error && other.name === name && other.port === port),
  );
}

/** Opens the ports that this process's config asks for. One that is busy is taken when it comes free. */
export async function servePorts(hub: Hub, { forSession }: { forSession: boolean }): Promise<void> {
  for (const mounted of hub.sources.values()) {
    for (const { routes, ...port } of mounted.source.ports ?? []) {
      if (port.perSession && !forSession) continue;
      const stop = await keepListening(
        async () => (await import("./routes.ts")).createApp(hub, [[mounted, routes]]),
        port,
        hub.log,
        async (state) => {
          const record = { ...port, ...state, pid: process.pid };
          await hub
            .change(() =>
              hub.store.entries.space(SPACE).set(`${port.name}:${process.pid}`, record, 30 * DAY),
            )
            .catch((error) => hub.log.warn("Could not record a port", error));
          if (state.error && openPorts(hub).some(({ pid, error }) => error && pid === process.pid))
            hub.log.warn(state.error);
        },
      );
      // A moment later, so that open requests are told why.
      hub.signal.addEventListener("abort", () => setTimeout(stop, 20));
    }
  }
}
