import type { Event, Notification, State } from "../core/event.ts";
import { HOUR } from "../core/time.ts";
import { PLAIN } from "./cipher.ts";
import type { Database } from "./database.ts";
import { type EventRow, toEvent } from "./event-row.ts";

export interface Search {
  /** Only events before this place in the order of arrival. */
  before?: number;
  state?: string;
  /** A state to leave out. */
  except?: string;
  source?: string;
  text?: string;
  limit: number;
}

export interface Step {
  at: number;
  from: State | null;
  state: State;
  reason: string;
  /** Null where an older el wrote the step, or where it has the code of the step before. */
  code: string | null;
}

export interface Change {
  id: number;
  at: number;
  from?: State;
  state: State;
  reason: string;
  event: Event;
}

interface ChangeRow extends EventRow {
  change: number;
  at: number;
  old_state: State | null;
  new_state: State;
  new_reason: string;
}

export interface Pushed extends Notification {
  session: string;
  at: number;
}

export interface Hour {
  at: number;
  received: number;
  pushed: number;
}

/** One search looks at this many events, so that it never holds up a delivery. */
const SCAN = 5000;

/** What people ask of the log. Nothing here changes it. */
export class Reports {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  states(): Partial<Record<State, number>> {
    const rows = this.#db.all<{ name: State; n: number }>(
      "SELECT name, n FROM tallies WHERE hour = 0 AND n > 0",
    );
    return Object.fromEntries(rows.map(({ name, n }) => [name, n]));
  }

  /** The hours since a time in which anything happened. */
  hours(since: number): Hour[] {
    // Hour 0 holds the counts of the states.
    const firstHour = Math.max(1, Math.floor(since / HOUR));
    return this.#db.all(
      `SELECT hour * ${HOUR} AS at, total(n) FILTER (WHERE name = 'received') AS received,
         total(n) FILTER (WHERE name = 'pushed') AS pushed
       FROM tallies WHERE hour >= ? GROUP BY hour`,
      firstHour,
    );
  }

  /** Newest first. `next` is where to go on, unless the log's start has been reached. */
  search({ before, state, except, source, text, limit }: Search): {
    events: Event[];
    next?: number;
  } {
    const { first, last } = this.#db.get(
      `SELECT coalesce((SELECT min(seq) FROM events), 1) AS first,
         coalesce((SELECT max(seq) FROM events), 0) AS last`,
    ) as { first: number; last: number };
    const top = Math.min(before ?? Infinity, last + 1);
    const words =
      this.#db.cipher === PLAIN ? "title, content" : "unsealed(title), unsealed(content)";
    const rows = this.#db.all<EventRow>(
      `SELECT * FROM events WHERE seq < @top AND seq >= @top - ${SCAN}
         AND state = coalesce(@state, state) AND source = coalesce(@source, source)
         AND state IS NOT @except
         AND (@like IS NULL
           OR concat_ws(' ', id, batch_id, kind, reason, ${words}) LIKE @like ESCAPE '\\')
       ORDER BY seq DESC LIMIT @limit`,
      {
        top,
        limit,
        state: state || null,
        except: except || null,
        source: source || null,
        like: text ? `%${text.replace(/[%_\\]/g, "\\$&")}%` : null,
      },
    );
    const reached = rows[limit - 1]?.seq ?? top - SCAN;
    return {
      events: rows.map((row) => toEvent(this.#db, row)),
      next: reached > first ? reached : undefined,
    };
  }

  timeline(seq: number): Step[] {
    return this.#db.all(
      `SELECT at, old_state AS "from", state, reason, reason_code AS code FROM history
       WHERE event_seq = ? ORDER BY id`,
      seq,
    );
  }

  /** The latest events, oldest first. */
  recent(limit: number, state?: State, except?: State): Event[] {
    const sql = `SELECT * FROM events WHERE state = coalesce(?, state) AND state IS NOT ?
      ORDER BY seq DESC LIMIT +?`;
    const rows = this.#db.all<EventRow>(sql, state, except, limit);
    return rows.map((row) => toEvent(this.#db, row)).reverse();
  }

  /** The steps of all events after a cursor, in order. */
  changes(after: number, limit: number): Change[] {
    const rows = this.#db.all<ChangeRow>(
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
    return this.#db.value("SELECT coalesce(max(id), 0) FROM history");
  }

  /** Every notification that showed or counted an event. */
  pushes({ seq, id, batchId = id }: Event): Pushed[] {
    const rows = this.#db.all<{ session: string; at: number; notification: string }>(
      `SELECT session_id AS session, at, unsealed(notification) AS notification FROM pushes
       WHERE notification_id = ? OR id IN (SELECT push_id FROM assignments WHERE event_seq = ?)
       ORDER BY id`,
      batchId,
      seq,
    );
    return rows.map(({ notification, ...rest }) => ({
      ...rest,
      ...(JSON.parse(notification) as Notification),
    }));
  }
}
