import type { JournalRecord, WritableJournal } from "../core/source.ts";
import type { Sealed } from "./cipher.ts";
import type { Database } from "./database.ts";

const PAGE_CHARS = 8 * 1024 * 1024;
/** Records deleted in one commit, so that pruning never holds up a delivery. */
const PRUNE_STEP = 1000;

export function openJournal(db: Database, space: string, now: () => number): WritableJournal {
  const lastId = (): number =>
    db.get<{ id: number | null }>("SELECT max(last_id) AS id FROM streams WHERE space = ?", space)
      ?.id ?? 0;
  return {
    lastId,

    read<T>(stream: string, after: number, limit: number) {
      const sql =
        "SELECT id, value FROM journal INDEXED BY journal_stream WHERE space = ? AND stream = ? AND id > ? ORDER BY id LIMIT +?";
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
      const sql = "SELECT count(*) AS n FROM journal WHERE space = ? AND stream = ? AND id > ?";
      return db.get<{ n: number }>(sql, space, stream, after)?.n ?? 0;
    },

    streams(after = 0) {
      const sql =
        "SELECT stream, count, last_id AS lastId FROM streams WHERE space = ? AND last_id > ? AND count > 0 ORDER BY last_id DESC";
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
      const sql =
        "DELETE FROM journal WHERE rowid IN (SELECT rowid FROM journal WHERE space = ? ORDER BY id LIMIT +?) AND (at < ? OR id <= ?)";
      return db.run(
        sql,
        space,
        PRUNE_STEP,
        "time" in until ? until.time : 0,
        "id" in until ? until.id : 0,
      ).changes;
    },
  };
}
