import { readFileSync } from "node:fs";
import Sqlite from "better-sqlite3";
import { expect, test } from "vitest";
import { FORMAT, MIGRATIONS } from "../../src/store/migrations.ts";
import { closedAfterTest, createStore, temporaryDatabase } from "../support/store.ts";

/** A database as el 0.1 made it, with that el's connection still open. */
function releasedDatabase() {
  const path = temporaryDatabase();
  const older = closedAfterTest(new Sqlite(path));
  older.exec(`PRAGMA journal_mode = WAL; ${MIGRATIONS[0].sql}; PRAGMA user_version = 1`);
  const add = older.prepare(
    `INSERT INTO events (id, source, kind, state, reason, received_at, changed_at, title, content)
     VALUES (?, 'test', 'note', 'held', 'received', 1, 1, 'A note', '{}')`,
  );
  return { path, older, add: (id) => add.run(id) };
}

test("an older el can still open a migrated database", async () => {
  const { path, older } = releasedDatabase();
  await createStore({ path });
  expect(older.pragma("user_version", { simple: true })).toBe(1);
});

test("an older el's statements outlast the migration", async () => {
  const { path, add } = releasedDatabase();
  const store = await createStore({ path });
  add("ev_1");
  expect(store.events.byId("ev_1")).toMatchObject({ state: "held", title: "A note" });
});

test("earlier history gets the codes that are read", async () => {
  const { path, older, add } = releasedDatabase();
  add("ev_1");
  older.exec("UPDATE events SET reason = 'replied in a thread'");
  const store = await createStore({ path });
  expect(store.reports.timeline(1).map(({ code }) => code)).toEqual(["received", "replied"]);
});

test("an older el's change gets no stale code", async () => {
  const { path, older, add } = releasedDatabase();
  add("ev_1");
  const store = await createStore({ path });
  store.events.move(1, { code: "routed", state: "ready", text: "routed", from: ["held"] });
  older.exec("UPDATE events SET state = 'pushed', reason = 'pushed to a'");
  expect(store.reports.timeline(1).map(({ code }) => code)).toEqual(["received", "routed", null]);
});

test("a new database is migrated once", async () => {
  const path = temporaryDatabase();
  await Promise.all([createStore({ path }), createStore({ path })]);
  const db = closedAfterTest(new Sqlite(path));
  expect(db.prepare("SELECT applied FROM migrations").pluck().all()).toEqual([MIGRATIONS.length]);
  expect(db.pragma("user_version", { simple: true })).toBe(FORMAT);
});

test("a migrated database opens without the write lock", async () => {
  const path = temporaryDatabase();
  await createStore({ path });
  closedAfterTest(new Sqlite(path)).exec("BEGIN IMMEDIATE");
  expect((await createStore({ path })).sessions.ids()).toEqual([]);
});

test("a later el's additions are left alone", async () => {
  const path = temporaryDatabase();
  await createStore({ path });
  const later = closedAfterTest(new Sqlite(path)).exec("UPDATE migrations SET applied = 99");
  await createStore({ path });
  expect(later.prepare("SELECT applied FROM migrations").pluck().get()).toBe(99);
});

test("a later format is refused, untouched", async () => {
  const path = temporaryDatabase();
  new Sqlite(path).exec(`PRAGMA user_version = ${FORMAT + 1}`).close();
  const before = readFileSync(path);
  await expect(createStore({ path })).rejects.toMatchObject({
    code: "store_unavailable",
    message: expect.stringMatching(/written by a newer el \(format \d.*Upgrade el\.$/),
  });
  expect(readFileSync(path).equals(before)).toBe(true);
});
