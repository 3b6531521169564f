import { followHost } from "../cluster/host-socket.ts";
import type { Change } from "../store/reports.ts";
import type { El } from "./open-el.ts";

const PAGE = 500;

/** Reports each change of an event's state, from now until el stops. */
export function followChanges(
  { store, home, lifetime }: El,
  report: (change: Change) => void,
): Promise<void> {
  let cursor = store.reports.lastChange();
  const reportNew = (): void => {
    const page = store.reports.changes(cursor, PAGE);
    for (const change of page) {
      cursor = change.id;
      report(change);
    }
    if (page.length === PAGE) reportNew();
  };
  return followHost(home.run, reportNew, lifetime.signal);
}
