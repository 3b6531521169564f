import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import Sqlite from "better-sqlite3";
import { expect, onTestFinished, test, vi } from "vitest";
import { ElError } from "../../src/core/errors.ts";
import { readForeignDatabase } from "../../src/store/foreign-database.ts";
import { closedAfterTest, temporaryDatabase, temporaryDir } from "../support/store.ts";

/** A database with three rows, whose program still has it open. */
function foreignDatabase(journalMode = "DELETE") {
  const path = temporaryDatabase();
  closedAfterTest(new Sqlite(path)).exec(
    `PRAGMA journal_mode = ${journalMode}; CREATE TABLE t (n); INSERT INTO t VALUES (1), (2), (3)`,
  );
  return path;
}

test.each(["DELETE", "WAL"])("one in %s mode is read and left unchanged", async (mode) => {
  const path = foreignDatabase(mode);
  const before = readFileSync(path);
  expect(await readForeignDatabase(path, (db) => db.rows("t"))).toHaveLength(3);
  expect(readFileSync(path).equals(before)).toBe(true);
});

test("rows are read in pages", async () => {
  const page = await readForeignDatabase(foreignDatabase(), (db) => db.rows("t", 1, 1));
  expect(page).toEqual([{ n: 2 }]);
});

test("a missing table has no rows", async () => {
  const read = (db) => [db.has("t"), db.has("none"), db.rows("none")];
  expect(await readForeignDatabase(foreignDatabase(), read)).toEqual([true, false, []]);
});

test("no copy is left behind", async () => {
  const [path, scratch] = [foreignDatabase(), temporaryDir()];
  vi.stubEnv("TMPDIR", scratch);
  onTestFinished(() => vi.unstubAllEnvs());
  expect(await readForeignDatabase(path, () => readdirSync(scratch))).toHaveLength(1);
  expect(readdirSync(scratch)).toEqual([]);
});

test.each([
  [undefined, "no such file"],
  ["no database ".repeat(99), "file is not a database"],
])("an unreadable file is named (%#)", async (content, cause) => {
  const path = temporaryDatabase();
  if (content) writeFileSync(path, content);
  await expect(readForeignDatabase(path, (db) => db.has("t"))).rejects.toMatchObject({
    code: "bad_request",
    message: `Cannot read ${path} as a database (${cause}). Check the path.`,
  });
});

test.each([new ElError("conflict", "mine"), new Error("mine")])(
  "the caller's own %s passes",
  async (error) => {
    const failing = readForeignDatabase(foreignDatabase(), () => Promise.reject(error));
    await expect(failing).rejects.toBe(error);
  },
);
