import { chmodSync, copyFileSync, existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { codeOf, ElError, messageOf } from "../core/errors.ts";
import { connect } from "./sqlite.ts";

/** Another program's SQLite database. */
export interface ForeignDatabase {
  has(table: string): boolean;
  /** In the order of their row ids, after one. */
  rows<Row>(table: string, after?: number, limit?: number): Row[];
}

/**
 * Reads a copy, with the rows that are still in the write-ahead log. Even opening the file itself
 * could change it.
 */
export async function readForeignDatabase<T>(
  path: string,
  work: (db: ForeignDatabase) => Promise<T> | T,
): Promise<T> {
  const dir = mkdtempSync(join(tmpdir(), "el-copy-"));
  const copy = join(dir, "copy.db");
  try {
    for (const suffix of existsSync(`${path}-wal`) ? ["", "-wal"] : [""]) {
      copyFileSync(path + suffix, copy + suffix);
      chmodSync(copy + suffix, 0o600);
    }
    const db = connect(copy, {});
    try {
      const has = (table: string): boolean =>
        db.prepare("SELECT 1 FROM sqlite_master WHERE name = ?").get(table) !== undefined;
      const rows = <Row>(table: string, after = 0, limit = -1): Row[] =>
        has(table)
          ? (db
              .prepare(`SELECT * FROM "${table}" WHERE rowid > ? ORDER BY rowid LIMIT +?`)
              .all(after, limit) as Row[])
          : [];
      return await work({ has, rows });
    } finally {
      db.close();
    }
  } catch (error) {
    if (error instanceof ElError || !codeOf(error)) throw error;
    const cause = codeOf(error) === "ENOENT" ? "no such file" : messageOf(error);
    throw new ElError(
      "bad_request",
      `Cannot read ${path} as a database (${cause}). Check the path.`,
    );
  } finally {
    rmSync(dir, { recursive: true, force: true });
  }
}
