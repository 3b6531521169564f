import { once } from "node:events";
import type { Socket } from "node:net";
import { ensureHome } from "../config/home.ts";
import { sharedSettingsOf } from "../config/shared-settings.ts";
import { FOLLOW } from "../delivery/follow.ts";
import {
  type HostRecord,
  localUrl,
  saveHostRecord,
  type TunnelRecord,
} from "../delivery/host-record.ts";
import type { Hub } from "../delivery/hub.ts";
import { HOST, listen, POKE, socketPath } from "../delivery/signals.ts";
import { supervise } from "../delivery/supervise.ts";
import { Deadlines } from "./deadlines.ts";
import { keepListening } from "./listener.ts";
import { Reaper } from "./reaper.ts";

/** Does the host's work until the signal aborts: the ports, the deadlines, the sources' background work. */
export async function runHost(hub: Hub, signal: AbortSignal, onReady: () => void): Promise<void> {
  const { config, home } = hub.settings;
  const record: HostRecord = {
    pid: process.pid,
    startedAt: hub.store.now(),
    agreement: sharedSettingsOf(hub.settings),
    listeners: {},
  };
  const publish = (): Promise<void> =>
    saveHostRecord(hub, record).catch((error) => hub.log.warn("Could not record the host", error));
  ensureHome(home);

  const tunnelTo = async (target: string, program: TunnelRecord["program"]): Promise<void> => {
    record.tunnel = { program };
    const { runTunnel } = await import("./tunnel.ts");
    await runTunnel({ settings: hub.settings, log: hub.log, signal }, program, target, (state) => {
      record.tunnel = state;
      void publish();
    });
  };

  const deadlines = new Deadlines(hub);
  const reaper = new Reaper(hub);
  const peers = new Set<Socket>();
  const followers = new Set<Socket>();
  let scheduled = false;
  const onPoke = (): void => {
    if (scheduled) return;
    scheduled = true;
    setImmediate(() => {
      scheduled = false;
      if (signal.aborted) return;
      deadlines.check();
      reaper.check();
      hub.changes.notify();
      for (const socket of followers) if (socket.writableLength === 0) socket.write(POKE);
    });
  };

  const stopListening = await keepListening(
    async () => (await import("./routes.ts")).createPublicApp(hub),
    config.server,
    hub.log,
    (state) => {
      if (state.error) hub.log.warn(state.error);
      record.listeners.public = state;
      // Never before the port is el's own: the tunnel would publish whichever program holds it.
      if (config.tunnel && !state.error)
        hub.background("run the tunnel", tunnelTo(localUrl(state), config.tunnel));
      return publish();
    },
  );
  const stopLocal = await keepListening(
    hub.local,
    { host: "127.0.0.1", port: config.console.port },
    hub.log,
    (state) => {
      if (state.error) hub.log.warn(state.error);
      record.listeners.local = state;
      return publish();
    },
  );
  try {
    // Only now, so that whoever finds this socket also finds the record and the port.
    const server = await listen(socketPath(home.run, HOST), (socket) => {
      peers.add(socket);
      socket.on("close", () => peers.delete(socket) && followers.delete(socket));
      socket.on("data", (data) => {
        if (data.includes(FOLLOW)) followers.add(socket);
        onPoke();
      });
    });
    const stopPokes = hub.signals.receive(HOST, onPoke);
    onPoke();
    for (const { source, ctx } of hub.sources.values()) {
      if (source.start && !hub.guests.includes(source.name))
        hub.background(
          "start a source",
          supervise({ ...ctx, signal }, async (own) => source.start?.(own)),
        );
    }
    onReady();
    if (!signal.aborted) await once(signal, "abort");
    stopPokes();
    // Whoever waits here now has to follow the next host.
    hub.changes.notify();
    server.close();
    for (const socket of peers) socket.destroy();
  } finally {
    stopListening();
    stopLocal();
    deadlines.stop();
    reaper.stop();
  }
}
