import type { Notification } from "../core/event.ts";
import type { Sealed } from "./cipher.ts";
import type { Database } from "./database.ts";

export interface Push {
  id: number;
  notification: Notification;
}

/** The exact text of every notification that a session was sent. */
export class Pushes {
  readonly #db: Database;
  readonly #now: () => number;

  constructor(db: Database, now: () => number) {
    this.#db = db;
    this.#now = now;
  }

  /** Returns the push's id. */
  add(sessionId: string, notification: Notification): number {
    return this.#db.run(
      "INSERT INTO pushes (session_id, at, notification_id, notification) VALUES (?, ?, ?, ?)",
      sessionId,
      this.#now(),
      notification.meta.event_id,
      this.#db.cipher.seal(JSON.stringify(notification)),
    ).id;
  }

  /** The id of the latest push of a notification to a session. */
  find(sessionId: string, notificationId: string): number | undefined {
    const sql = "SELECT max(id) FROM pushes WHERE notification_id = ? AND session_id = ?";
    return this.#db.value<number | null>(sql, notificationId, sessionId) ?? undefined;
  }

  /** A session's pushes after an id, in order. */
  after(sessionId: string, after: number, limit: number): Push[] {
    const rows = this.#db.all<{ id: number; notification: Sealed }>(
      "SELECT id, notification FROM pushes WHERE id > ? AND session_id = ? ORDER BY id LIMIT +?",
      after,
      sessionId,
      limit,
    );
    return rows.map(({ id, notification }) => ({
      id,
      notification: JSON.parse(this.#db.cipher.text(notification)),
    }));
  }

  /** Deletes up to `limit` pushes from before a time. Returns how many. */
  prune(before: number, limit: number): number {
    const sql = `DELETE FROM pushes
      WHERE id IN (SELECT id FROM pushes ORDER BY id LIMIT +?) AND at < ?`;
    return this.#db.run(sql, limit, before).changes;
  }
}
