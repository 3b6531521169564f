import type { Event, Notification, State } from "../core/event.ts";
import { HOUR } from "../core/time.ts";
import { PLAIN } from "./cipher.ts";
import type { Database } from "./database.ts";
import { type EventRow, toEvent } from "./events.ts";

export interface Search {
  /** Only events before this place in the order of arrival. */
  before?: number;
  state?: string;
  source?: string;
  text?: string;
  limit: number;
}

export interface Step {
  at: number;
  from: State | null;
  state: State;
  reason: string;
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
export class Insight {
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
    return this.#db.all(
      `SELECT hour * ${HOUR} AS at, total(n) FILTER (WHERE name = 'received') AS received, total(n) FILTER (WHERE name = 'pushed') AS pushed
       FROM tallies WHERE hour >= ? GROUP BY hour`,
      Math.max(1, Math.floor(since / HOUR)),
    );
  }

  /** Newest first. `next` is where to go on, unless the log's start has been reached. */
  search({ before, state, source, text, limit }: Search): { events: Event[]; next?: number } {
    const ends = this.#db.get<{ first: number; last: number }>(
      "SELECT (SELECT min(seq) FROM events) AS first, (SELECT max(seq) FROM events) AS last",
    );
    const top = Math.min(before ?? Infinity, (ends?.last ?? 0) + 1);
    const rows = this.#db.all<EventRow>(
      `SELECT * FROM events WHERE seq < @top AND seq >= @top - ${SCAN} AND state = coalesce(@state, state) AND source = coalesce(@source, source)
         AND (@like IS NULL OR id || ' ' || coalesce(batch_id, '') || ' ' || kind || ' ' || reason || ' ' || ${this.#db.cipher === PLAIN ? "title || ' ' || content" : "unsealed(title) || ' ' || unsealed(content)"} LIKE @like ESCAPE '\\')
       ORDER BY seq DESC LIMIT @limit`,
      {
        top,
        limit,
        state: state || null,
        source: source || null,
        like: text ? `%${text.replace(/[%_\\]/g, "\\$&")}%` : null,
      },
    );
    const reached = rows.length === limit ? (rows.at(-1)?.seq ?? 0) : top - SCAN;
    return {
      events: rows.map((row) => toEvent(this.#db, row)),
      next: reached > (ends?.first ?? 1) ? reached : undefined,
    };
  }

  timeline(seq: number): Step[] {
    return this.#db.all(
      `SELECT at, old_state AS "from", state, reason FROM history WHERE event_seq = ? ORDER BY id`,
      seq,
    );
  }

  /** Every notification that showed or counted an event. */
  pushes({ seq, id, batchId = id }: Event): Pushed[] {
    const rows = this.#db.all<{ session: string; at: number; notification: string }>(
      `SELECT session_id AS session, at, unsealed(notification) AS notification FROM pushes
       WHERE notification_id = ? OR id IN (SELECT push_id FROM assignments WHERE event_seq = ?) ORDER BY id`,
      batchId,
      seq,
    );
    return rows.map(({ notification, ...rest }) => ({
      ...rest,
      ...(JSON.parse(notification) as Notification),
    }));
  }
}
