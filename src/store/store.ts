import type { WritableJournal } from "../core/source.ts";
import { Assignments } from "./assignments.ts";
import { Database, type WriteOptions } from "./database.ts";
import { unlock } from "./encryption.ts";
import { Entries } from "./entries.ts";
import { Events } from "./events.ts";
import { Insight } from "./insight.ts";
import { openJournal } from "./journal.ts";
import { Requests } from "./requests.ts";
import { Sessions } from "./sessions.ts";

/** Everything that outlives a process. Read at any time; change only inside `write`. */
export interface Store {
  events: Events;
  assignments: Assignments;
  sessions: Sessions;
  requests: Requests;
  entries: Entries;
  insight: Insight;
  journal(space: string): WritableJournal;
  now(): number;
  /** Within one commit, `read` runs once, until a session changes. */
  once<T>(key: string, read: () => T): T;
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
    sessions: new Sessions(db),
    requests: new Requests(db),
    entries: new Entries(db, now),
    insight: new Insight(db),
    journal: (space) => openJournal(db, space, now),
    now,
    once: (key, read) => db.once(key, read),
    write: (work, options) => db.write(work, options),
    close: () => db.close(),
  };
}
