import type { Socket } from "node:net";
import { SECOND, sleep } from "../core/time.ts";
import type { Change } from "../store/events.ts";
import type { Hub } from "./hub.ts";
import { dial, HOST, socketPath } from "./signals.ts";

/** What a follower sends the host, to be poked after every change from then on. */
export const FOLLOW = "follow\n";
const PAGE = 500;

/** Calls `onChange` whenever the log may have changed, across changes of host, until the signal aborts. */
export async function onLogChange(
  hub: Hub,
  onChange: () => void,
  signal: AbortSignal = hub.signal,
): Promise<void> {
  let socket: Socket | undefined;
  signal.addEventListener("abort", () => socket?.destroy());
  while (!signal.aborted) {
    await new Promise((closed) => {
      socket = dial(socketPath(hub.settings.home.run, HOST), closed).on("data", onChange);
      socket.write(FOLLOW);
    });
    await sleep(SECOND / 4, signal);
  }
}

/** A stopped process still accepts connections, so only an answer shows that the host is at work. */
export function hostAnswers({ settings, signals }: Hub): Promise<boolean> {
  if (signals.isLocal(HOST)) return Promise.resolve(true);
  return new Promise((resolve) => {
    const socket: Socket = dial(socketPath(settings.home.run, HOST), () => resolve(true)).on(
      "data",
      () => socket.destroy(),
    );
    socket.setTimeout(2 * SECOND, () => {
      resolve(false);
      socket.destroy();
    });
    socket.write(FOLLOW);
  });
}

/** Reports each change of an event's state from now on. */
export function followChanges(hub: Hub, report: (change: Change) => void): Promise<void> {
  const { events } = hub.store;
  let cursor = events.lastChange();
  return onLogChange(hub, () => {
    for (
      let page = events.changes(cursor, PAGE);
      page.length > 0;
      page = events.changes(cursor, PAGE)
    ) {
      for (const change of page) {
        cursor = change.id;
        report(change);
      }
    }
  });
}
