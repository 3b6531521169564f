import type { Storage } from "../core/storage.ts";
import type { Sealed } from "./cipher.ts";
import type { Database } from "./database.ts";

export interface Space extends Storage {
  set(key: string, value: unknown, ttlMs?: number): void;
  delete(key: string): void;
}

const LIVE = "(expires_at IS NULL OR expires_at > ?)";

/** JSON values by key, in separate spaces. A space whose name starts with `el:` is el's own. */
export class Entries {
  readonly #db: Database;
  readonly #now: () => number;

  constructor(db: Database, now: () => number) {
    this.#db = db;
    this.#now = now;
  }

  space(space: string): Space {
    const db = this.#db;
    const now = this.#now;
    return {
      get(key) {
        const row = db.get<{ value: Sealed }>(
          `SELECT value FROM entries WHERE space = ? AND key = ? AND ${LIVE}`,
          space,
          key,
          now(),
        );
        return row && JSON.parse(db.cipher.text(row.value));
      },
      list(prefix) {
        const sql = `SELECT value FROM entries
          WHERE space = ? AND key >= ? AND key < ? AND ${LIVE} ORDER BY key`;
        return db
          .all<{ value: Sealed }>(sql, space, prefix, `${prefix}\u{10ffff}`, now())
          .map((row) => JSON.parse(db.cipher.text(row.value)));
      },
      set(key, value, ttlMs) {
        const sql =
          "INSERT OR REPLACE INTO entries (space, key, expires_at, value) VALUES (?, ?, ?, ?)";
        db.run(
          sql,
          space,
          key,
          ttlMs === undefined ? null : now() + ttlMs,
          db.cipher.seal(JSON.stringify(value ?? null)),
        );
      },
      delete(key) {
        db.run("DELETE FROM entries WHERE space = ? AND key = ?", space, key);
      },
    };
  }

  /** Deletes up to `limit` values whose time is over. Returns how many. */
  prune(limit: number): number {
    const sql = `DELETE FROM entries
      WHERE (space, key) IN (SELECT space, key FROM entries WHERE expires_at <= ? LIMIT +?)`;
    return this.#db.run(sql, this.#now(), limit).changes;
  }
}
