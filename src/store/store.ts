import type { WritableJournal } from "../core/storage.ts";
import { Assignments } from "./assignments.ts";
import { Database, type WriteOptions } from "./database.ts";
import { unlock } from "./encryption.ts";
import { Entries } from "./entries.ts";
import { Events } from "./events.ts";
import { openJournal } from "./journal.ts";
import { Pushes } from "./pushes.ts";
import { Reports } from "./reports.ts";
import { Requests } from "./requests.ts";
import { Sessions } from "./sessions.ts";

/**
 * Everything that outlives a process. Read at any time, and change only inside `write`. Code that
 * needs a few tables asks for those with `Pick`.
 */
export interface Store {
  events: Events;
  assignments: Assignments;
  pushes: Pushes;
  sessions: Sessions;
  requests: Requests;
  entries: Entries;
  reports: Reports;
  journal(space: string): WritableJournal;
  /** The clock of every stored time. */
  now(): number;
  write<T>(work: () => T, options?: WriteOptions): Promise<T>;
  close(): void;
}

export async function openStore(
  path: string,
  secret: string | undefined,
  now: () => number = Date.now,
): Promise<Store> {
  const db = await Database.open(path);
  await unlock(db, path, secret).catch((error) => {
    db.close();
    throw error;
  });
  return {
    events: new Events(db, now),
    assignments: new Assignments(db, now),
    pushes: new Pushes(db, now),
    sessions: new Sessions(db),
    requests: new Requests(db),
    entries: new Entries(db, now),
    reports: new Reports(db),
    journal: (space) => openJournal(db, space, now),
    now,
    write: (work, options) => db.write(work, options),
    close: () => db.close(),
  };
}
