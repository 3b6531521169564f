import type { Audience, Content, Event, State } from "../core/event.ts";
import { decodeAudience, encodeAudience } from "./audience.ts";
import type { Sealed } from "./cipher.ts";
import type { Database } from "./database.ts";

/** What the host does with an event when its time comes. */
export type Next = "resolve" | "close" | "expire";

export interface NewEvent {
  id: string;
  source: string;
  kind: string;
  title: string;
  content: Content;
  to?: Audience;
  state: State;
  reason: string;
  receivedAt: number;
  next?: Next;
  dueAt?: number;
  debounceKey?: string;
  versionKey?: string;
  versionRank?: string;
  requestId?: number;
}

export interface EventRow {
  seq: number;
  id: string;
  source: string;
  kind: string;
  title: Sealed;
  content: Sealed;
  audience: string | null;
  state: State;
  reason: string;
  received_at: number;
  batch_id: string | null;
  replayed: number;
  request_id: number | null;
}

export interface Change {
  id: number;
  at: number;
  from?: State;
  state: State;
  reason: string;
  event: Event;
}

const OPEN = "state IN ('held', 'ready', 'pushed')";

export function toEvent({ cipher }: Database, row: EventRow): Event {
  // Named one by one, as a spread costs more than the query did.
  const { text, quote, whole, meta, replyTo, data, direct }: Content = JSON.parse(
    cipher.text(row.content),
  );
  return {
    text,
    quote,
    whole,
    meta,
    replyTo,
    data,
    direct,
    seq: row.seq,
    id: row.id,
    source: row.source,
    kind: row.kind,
    title: cipher.text(row.title),
    to: row.audience ? decodeAudience(row.audience) : undefined,
    state: row.state,
    reason: row.reason,
    receivedAt: row.received_at,
    batchId: row.batch_id ?? undefined,
    replayed: row.replayed === 1,
    requestId: row.request_id ?? undefined,
  };
}

export class Events {
  readonly #db: Database;
  readonly #now: () => number;

  constructor(db: Database, now: () => number) {
    this.#db = db;
    this.#now = now;
  }

  /** Adds an event, or fills in the pending one that has this id. */
  put(event: NewEvent): void {
    this.#db.run(
      `INSERT INTO events (id, source, kind, title, content, audience, state, reason, received_at, changed_at, next,
         due_at, debounce_key, version_key, version_rank, request_id)
       VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)
       ON CONFLICT (id) DO UPDATE SET kind = excluded.kind, title = excluded.title, content = excluded.content,
         audience = excluded.audience, state = excluded.state, reason = excluded.reason,
         changed_at = excluded.changed_at, next = excluded.next, due_at = excluded.due_at,
         debounce_key = excluded.debounce_key, version_key = excluded.version_key, version_rank = excluded.version_rank`,
      event.id,
      event.source,
      event.kind,
      this.#db.cipher.seal(event.title),
      this.#db.cipher.seal(JSON.stringify(event.content)),
      event.to && encodeAudience(event.to),
      event.state,
      event.reason,
      event.receivedAt,
      this.#now(),
      event.next,
      event.dueAt,
      event.debounceKey,
      event.versionKey,
      event.versionRank,
      event.requestId,
    );
  }

  /** Moves an event to a state with no deadline. */
  move(seq: number, state: State, reason: string): void {
    const sql =
      "UPDATE events SET state = ?, reason = ?, changed_at = ?, next = NULL WHERE seq = ?";
    this.#db.run(sql, state, reason, this.#now(), seq);
  }

  /** Leaves an event waiting for a session. One that already waits keeps its deadline. */
  wait(seq: number, reason: string, until: number): void {
    this.#db.run(
      `UPDATE events SET state = 'ready', reason = ?, changed_at = ?, due_at = iif(next = 'expire', due_at, ?),
         next = 'expire' WHERE seq = ?`,
      reason,
      this.#now(),
      until,
      seq,
    );
  }

  moveWindow(debounceKey: string, dueAt: number): void {
    const sql =
      "UPDATE events INDEXED BY events_window SET due_at = ? WHERE next = 'close' AND debounce_key = ?";
    this.#db.run(sql, dueAt, debounceKey);
  }

  /** After the clock was set back, held events wait as long again as they were meant to, not for the old time. */
  rewind(): void {
    const now = this.#now();
    this.#db.run(
      `UPDATE events SET due_at = due_at - changed_at + ?, changed_at = ?
       WHERE next IN ('close', 'resolve') AND changed_at > ?`,
      now,
      now,
      now,
    );
  }

  retry(seq: number, reason: string, at: number): void {
    this.#db.run(
      "UPDATE events SET reason = ?, changed_at = ?, due_at = ? WHERE seq = ?",
      reason,
      this.#now(),
      at,
      seq,
    );
  }

  /** Adds a line to an event's history without changing the event. */
  note(seq: number, note: string): void {
    const sql =
      "INSERT INTO history (event_seq, at, old_state, state, reason) SELECT seq, ?, state, state, ? FROM events WHERE seq = ?";
    this.#db.run(sql, this.#now(), note, seq);
  }

  setBatch(seq: number, batchId: string): void {
    this.#db.run("UPDATE events SET batch_id = ? WHERE seq = ?", batchId, seq);
  }

  markReplayed(seq: number): void {
    this.#db.run("UPDATE events SET replayed = 1 WHERE seq = ?", seq);
  }

  byId(id: string): Event | undefined {
    return this.#select("WHERE id = ?", id)[0];
  }

  stateOf(id: string): { state: State; reason: string } | undefined {
    return this.#db.get("SELECT state, reason FROM events WHERE id = ?", id);
  }

  /** The event with this id, or the members of the batch with this id. */
  named(id: string): Event[] {
    const event = this.byId(id);
    return event ? [event] : this.#select("WHERE batch_id = ? AND batch_id <> id ORDER BY seq", id);
  }

  /** Events whose time has come, the longest due first. */
  due(next: Next, now: number, limit = -1): (Event & { debounceKey?: string })[] {
    const sql =
      "SELECT * FROM events WHERE next = +? AND due_at <= +? ORDER BY due_at, seq LIMIT +?";
    const rows = this.#db.all<EventRow & { debounce_key: string | null }>(sql, next, now, limit);
    return rows.map((row) =>
      Object.assign(toEvent(this.#db, row), { debounceKey: row.debounce_key ?? undefined }),
    );
  }

  /** The first deadline of this sort that is later than `after`. */
  nextDue(next: Next, after = 0): number | undefined {
    const sql = "SELECT min(due_at) AS at FROM events WHERE next = +? AND due_at > +?";
    return this.#db.get<{ at: number | null }>(sql, next, after)?.at ?? undefined;
  }

  inWindow(debounceKey: string): Event[] {
    return this.#select(
      "INDEXED BY events_window WHERE next = 'close' AND debounce_key = ? ORDER BY seq",
      debounceKey,
    );
  }

  /** When the open window with this key closes, and how many events it has. */
  window(debounceKey: string): { openedAt: number; dueAt: number; size: number } | undefined {
    return this.#db.get(
      `SELECT min(received_at) AS openedAt, min(due_at) AS dueAt, count(*) AS size FROM events INDEXED BY events_window
       WHERE next = 'close' AND debounce_key = ? HAVING size > 0`,
      debounceKey,
    );
  }

  /** Unconfirmed events of a series that rank below `rank`. */
  olderThan(versionKey: string, rank: string): Event[] {
    return this.#select(`WHERE version_key = ? AND ${OPEN} AND version_rank < ?`, versionKey, rank);
  }

  /** Events that no session has taken, in order of arrival. */
  waiting(): Event[] {
    return this.#select("WHERE next = 'expire' ORDER BY +seq");
  }

  /** The latest events, oldest first. */
  recent(limit: number, state?: State): Event[] {
    return this.#select(
      "WHERE ? IS NULL OR state = ? ORDER BY seq DESC LIMIT +?",
      state,
      state,
      limit,
    ).reverse();
  }

  /** Changes of state after a cursor, in order. */
  changes(after: number, limit: number): Change[] {
    const rows = this.#db.all<
      EventRow & {
        change: number;
        at: number;
        old_state: State | null;
        new_state: State;
        new_reason: string;
      }
    >(
      `SELECT e.*, h.id AS change, h.at, h.old_state, h.state AS new_state, h.reason AS new_reason
       FROM history h JOIN events e ON e.seq = h.event_seq WHERE h.id > ? ORDER BY h.id LIMIT +?`,
      after,
      limit,
    );
    return rows.map((row) => ({
      id: row.change,
      at: row.at,
      from: row.old_state ?? undefined,
      state: row.new_state,
      reason: row.new_reason,
      event: toEvent(this.#db, row),
    }));
  }

  lastChange(): number {
    return this.#db.get<{ id: number | null }>("SELECT max(id) AS id FROM history")?.id ?? 0;
  }

  /** Of the first `limit` events, those that came before `before`. */
  stale(before: number, limit: number): Event[] {
    return this.#select(
      "WHERE seq IN (SELECT seq FROM events ORDER BY seq LIMIT +?) AND received_at < ?",
      limit,
      before,
    );
  }

  delete(seq: number): void {
    this.#db.run("DELETE FROM events WHERE seq = ?", seq);
  }

  #select(clause: string, ...params: unknown[]): Event[] {
    return this.#db
      .all<EventRow>(`SELECT * FROM events ${clause}`, ...params)
      .map((row) => toEvent(this.#db, row));
  }
}
