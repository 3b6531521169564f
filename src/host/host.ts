import { once } from "node:events";
import type { Socket } from "node:net";
import { agreementOf } from "../config/agreement.ts";
import { ensureHome } from "../config/home.ts";
import { backoff, MINUTE, SECOND, sleep } from "../core/time.ts";
import { FOLLOW } from "../delivery/follow.ts";
import type { Hub, Mounted } from "../delivery/hub.ts";
import { HOST, listen, POKE, socketPath } from "../delivery/signals.ts";
import { Deadlines } from "./deadlines.ts";
import { keepListening } from "./listener.ts";
import { createPublicApp } from "./public-app.ts";
import { Reaper } from "./reaper.ts";
import { type HostRecord, saveHostRecord } from "./record.ts";

/** Does the host's work until el stops: the ports, the deadlines, the sources' background work. */
export async function runHost(hub: Hub, onReady: () => void): Promise<void> {
  const { config, home } = hub.settings;
  const record: HostRecord = {
    pid: process.pid,
    startedAt: hub.store.now(),
    agreement: agreementOf(hub.settings),
    listeners: {},
  };
  const publish = (): Promise<void> =>
    saveHostRecord(hub, record).catch((error) => hub.log.warn("Could not record the host", error));
  ensureHome(home);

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
      if (hub.signal.aborted) return;
      deadlines.check();
      reaper.check();
      for (const socket of followers) if (socket.writableLength === 0) socket.write(POKE);
    });
  };

  const stopListening = await keepListening(createPublicApp(hub), config.server, hub.log, (state) => {
    record.listeners.public = state;
    return publish();
  });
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
    hub.signals.receive(HOST, onPoke);
    onPoke();
    for (const mounted of hub.sources.values()) hub.background("start a source", supervise(mounted));
    onReady();
    if (!hub.signal.aborted) await once(hub.signal, "abort");
    server.close();
    for (const socket of peers) socket.destroy();
  } finally {
    stopListening();
    deadlines.stop();
    reaper.stop();
  }
}

async function supervise({ source, ctx }: Mounted): Promise<void> {
  for (let failures = 0; source.start && !ctx.signal.aborted; failures++) {
    const startedAt = performance.now();
    try {
      return await source.start(ctx);
    } catch (error) {
      if (performance.now() - startedAt > MINUTE) failures = 0;
      if (!ctx.signal.aborted) ctx.log.warn("stopped, and will be started again", error);
      await sleep(backoff(failures, SECOND / 4, MINUTE), ctx.signal);
    }
  }
}
