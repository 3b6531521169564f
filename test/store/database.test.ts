import { writeFileSync } from "node:fs";
import Sqlite from "better-sqlite3";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { Database } from "../../src/store/database.ts";
import { explainSqliteError, isBusy, tryLock } from "../../src/store/sqlite.ts";
import { closedAfterTest, temporaryDatabase } from "../support/store.ts";

async function open(path = ":memory:") {
  const db = closedAfterTest(await Database.open(path));
  db.connection.exec("CREATE TABLE IF NOT EXISTS numbers (n)");
  return Object.assign(db, {
    add: (n) => db.run("INSERT INTO numbers VALUES (?)", n),
    numbers: () => db.all("SELECT n FROM numbers").map(({ n }) => n),
  });
}

/** Holds the write lock, as another process would. Returns how to free it. */
function lock(path) {
  const other = closedAfterTest(new Sqlite(path)).exec("BEGIN EXCLUSIVE");
  return () => other.exec("ROLLBACK");
}

/** Makes the monotonic clock jump ahead. */
function skipAhead(ms) {
  const spy = vi.spyOn(performance, "now").mockReturnValue(performance.now() + ms);
  onTestFinished(() => spy.mockRestore());
}

describe("a write", () => {
  test("resolves with its result once committed", async () => {
    const db = await open();
    expect(await db.write(() => db.add(7))).toEqual({ id: 1, changes: 1 });
    expect([db.connection.inTransaction, db.numbers()]).toEqual([false, [7]]);
  });

  test("that throws is rolled back alone", async () => {
    const db = await open();
    const results = await Promise.allSettled([
      db.write(() => db.add(1)),
      db.write(() => {
        db.add(2);
        throw new Error("halfway");
      }),
      db.write(() => db.add(3)),
    ]);
    expect(results.map(({ reason }) => reason?.message)).toEqual([undefined, "halfway", undefined]);
    expect(db.numbers()).toEqual([1, 3]);
  });

  test("shares a commit with its neighbours and children", async () => {
    const db = await open();
    db.guard = vi.fn();
    let child: Promise<unknown> | undefined;
    const parent = db.write(() => {
      child = db.write(() => db.add(2));
    });
    await Promise.all([parent, db.write(() => db.add(1))]);
    await child;
    await new Promise(setImmediate);
    expect(db.guard).toHaveBeenCalledOnce();
    expect(db.numbers()).toEqual([1, 2]);
  });

  test.each([
    [[true], 2],
    [[undefined], 1],
    [[false, true], 2],
  ])("with durable %j has synchronous = %i", async (flags, level) => {
    const db = await open(temporaryDatabase());
    await db.write(() => undefined, { durable: level !== 2 });
    const read = () => db.connection.pragma("synchronous", { simple: true });
    const levels = await Promise.all(flags.map((durable) => db.write(read, { durable })));
    expect(levels).toEqual(flags.map(() => level));
  });

  test("is refused by the guard, which ends the commit", async () => {
    const db = await open();
    db.guard = () => {
      throw new Error("refused");
    };
    await expect(db.write(() => db.add(1))).rejects.toThrow("refused");
    expect([db.connection.inTransaction, db.numbers()]).toEqual([false, []]);
  });

  test("fails with its neighbours when the disk is full", async () => {
    const db = await open();
    db.connection.pragma("max_page_count = 1");
    const results = await Promise.allSettled([
      db.write(() => db.add(1)),
      db.write(() => db.add(Buffer.alloc(100_000))),
    ]);
    const full = { code: "store_unavailable", message: expect.stringContaining("Free some disk") };
    expect(results).toMatchObject([{ reason: full }, { reason: full }]);
    expect(db.numbers()).toEqual([]);
  });

  test("waits for another process's lock", async () => {
    const path = temporaryDatabase();
    const db = await open(path);
    const unlock = lock(path);
    const written = db.write(() => db.add(1));
    await new Promise(setImmediate);
    unlock();
    await written;
    expect(db.numbers()).toEqual([1]);
  });

  test("gives up on a lock after 4 s", async () => {
    const path = temporaryDatabase();
    const db = await open(path);
    lock(path);
    const written = db.write(() => db.add(1));
    skipAhead(4001);
    await expect(written).rejects.toThrow("Another program holds it locked");
  });

  test("to a closed database rejects", async () => {
    const db = await open();
    db.close();
    await expect(db.write(() => db.add(1))).rejects.toThrow("not open");
  });
});

describe("the cache", () => {
  test("lasts for one commit", async () => {
    const db = await open();
    let reads = 0;
    const readTwice = () => [1, 2].map(() => db.cached("key", () => ++reads));
    const [first, second] = [await db.write(readTwice), await db.write(readTwice)];
    expect([first, second, readTwice()].join(" ")).toBe("1,1 2,2 3,4");
  });

  test("is cleared by a write that fails", async () => {
    const db = await open();
    const failed = db.write(() => {
      db.cached("key", () => "stale");
      throw new Error("undone");
    });
    const next = db.write(() => db.cached("key", () => "fresh"));
    await expect(failed).rejects.toThrow("undone");
    expect(await next).toBe("fresh");
  });
});

describe("opening", () => {
  test("waits for a lock", async () => {
    const path = temporaryDatabase();
    const unlock = lock(path);
    const opening = open(path);
    unlock();
    expect((await opening).numbers()).toEqual([]);
  });

  test("gives up on a lock after 4 s", async () => {
    const path = temporaryDatabase();
    lock(path);
    const opening = open(path);
    skipAhead(4001);
    await expect(opening).rejects.toThrow("Another program holds it locked");
  });

  test("names a damaged file", async () => {
    const path = temporaryDatabase();
    writeFileSync(path, "no database ".repeat(99));
    await expect(open(path)).rejects.toThrow(`Cannot use ${path}: file is not a database. It is`);
  });

  test.each([
    ["journal_mode", "wal"],
    ["journal_size_limit", 32 * 1024 * 1024],
    ["foreign_keys", 1],
    ["temp_store", 2],
    ["wal_autocheckpoint", 4000],
    ["fullfsync", 1],
  ])("sets %s to %s", async (name, value) => {
    const db = await open(temporaryDatabase());
    expect(db.connection.pragma(name, { simple: true })).toBe(value);
  });
});

describe("an error", () => {
  const withCode = (code) => Object.assign(new Error("it failed"), { code });

  test.each([
    ["SQLITE_BUSY_SNAPSHOT", "Another program holds it locked: end or resume that program."],
    ["SQLITE_FULL", "Free some disk space."],
    ["SQLITE_CORRUPT", "It is damaged: stop el and move the file away, and el starts a new one."],
    ["SQLITE_IOERR", "Check the disk, and the permissions of that file and its folder."],
  ])("%s gets its fix", (code, fix) => {
    const cause = withCode(code);
    expect(explainSqliteError(cause, "/el.db")).toMatchObject({
      code: "store_unavailable",
      message: `Cannot use /el.db: it failed. ${fix}`,
      cause,
    });
  });

  test.each([withCode("ENOENT"), new Error("plain")])(
    "that is not SQLite's passes: %s",
    (error) => {
      expect([explainSqliteError(error, "/el.db"), isBusy(error)]).toEqual([error, false]);
    },
  );
});

describe("a file lock", () => {
  test("has one holder at a time", () => {
    const path = temporaryDatabase();
    const release = tryLock(path);
    expect(tryLock(path)).toBeUndefined();
    release();
    const again = tryLock(path);
    expect(again).toBeTypeOf("function");
    again();
  });

  test("names a damaged file", () => {
    const path = temporaryDatabase();
    writeFileSync(path, "no database ".repeat(99));
    expect(() => tryLock(path)).toThrow("It is damaged");
  });
});
