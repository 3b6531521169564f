import type { JournalRecord, WritableJournal } from "../core/storage.ts";
import type { Sealed } from "./cipher.ts";
import type { Database } from "./database.ts";

const PAGE_CHARS = 8 * 1024 * 1024;
/** Records deleted in one commit, so that pruning never holds up a delivery. */
const PRUNE_STEP = 1000;

export function openJournal(db: Database, space: string, now: () => number): WritableJournal {
  const lastId = (): number =>
    db.value("SELECT coalesce(max(last_id), 0) FROM streams WHERE space = ?", space);
  return {
    lastId,

    read<T>(stream: string, after: number, limit: number) {
      const sql = `SELECT id, value FROM journal INDEXED BY journal_stream
        WHERE space = ? AND stream = ? AND id > ? ORDER BY id LIMIT +?`;
      const records: JournalRecord<T>[] = [];
      let size = 0;
      for (const { id, value } of db.each<{ id: number; value: Sealed }>(
        sql,
        space,
        stream,
        after,
        limit,
      )) {
        records.push({ id, value: JSON.parse(db.cipher.text(value)) });
        size += value.length;
        if (size >= PAGE_CHARS) break;
      }
      return records;
    },

    count(stream, after) {
      const sql = "SELECT count(*) FROM journal WHERE space = ? AND stream = ? AND id > ?";
      return db.value(sql, space, stream, after);
    },

    streams(after = 0) {
      const sql = `SELECT stream, count, last_id AS lastId FROM streams
        WHERE space = ? AND last_id > ? AND count > 0 ORDER BY last_id DESC`;
      return db.all(sql, space, after);
    },

    append(stream, value, wantedId = 0) {
      const id = Math.max(wantedId, lastId() + 1);
      db.run(
        "INSERT INTO journal (space, id, stream, at, value) VALUES (?, ?, ?, ?, ?)",
        space,
        id,
        stream,
        now(),
        db.cipher.seal(JSON.stringify(value)),
      );
      return id;
    },

    prune(until) {
      const sql = `DELETE FROM journal WHERE (at < ? OR id <= ?)
        AND rowid IN (SELECT rowid FROM journal WHERE space = ? ORDER BY id LIMIT +?)`;
      const [time, id] = "time" in until ? [until.time, 0] : [0, until.id];
      return db.run(sql, time, id, space, PRUNE_STEP).changes;
    },
  };
}
