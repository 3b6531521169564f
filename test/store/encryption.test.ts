import { existsSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { cipherFor } from "../../src/store/cipher.ts";
import { Database } from "../../src/store/database.ts";
import { changeSecret, isEncrypted, unlock } from "../../src/store/encryption.ts";
import { closedAfterTest, createStore, temporaryDatabase } from "../support/store.ts";

const BODY = Buffer.from([0xff, ...Buffer.from("zebra")]);
const HELD = { code: "received", state: "held", text: "received", from: [] };

/** Puts the word "zebra" into every column that is encrypted. */
function fill(store) {
  const content = { text: "zebra" };
  const event = { id: "ev_1", source: "s", kind: "k", title: "zebra", content, receivedAt: 1 };
  store.events.put({ ...event, reason: HELD });
  store.requests.add({ headers: { name: "zebra" }, body: BODY }, 1);
  store.pushes.add("a", { content: "zebra", meta: { event_id: "ev_1" } });
  store.journal("s").append("stream", "zebra");
  store.entries.space("s").set("key", "zebra");
}

function expectWhole(store) {
  expect(store.events.byId("ev_1")).toMatchObject({ title: "zebra", text: "zebra" });
  expect(store.requests.get(1)).toEqual({ headers: { name: "zebra" }, body: BODY });
  expect(store.pushes.after("a", 0, 1)[0].notification.content).toBe("zebra");
  expect(store.journal("s").read("stream", 0, 1)[0].value).toBe("zebra");
  expect(store.entries.space("s").get("key")).toBe("zebra");
}

const isOnDisk = (path) =>
  [path, `${path}-wal`].some((file) => existsSync(file) && readFileSync(file).includes("zebra"));

async function filledDatabase(secret) {
  const path = temporaryDatabase();
  const store = await createStore({ path, secret });
  fill(store);
  store.close();
  return path;
}

async function reencrypt(path, from, to) {
  const db = closedAfterTest(await Database.open(path));
  await unlock(db, path, from);
  await changeSecret(db, to);
  return db;
}

test("a new database is encrypted from the start", async () => {
  const path = await filledDatabase("secret");
  expect(isOnDisk(path)).toBe(false);
  expectWhole(await createStore({ path, secret: "secret" }));
});

test("two first starts agree on one key", async () => {
  const options = { path: temporaryDatabase(), secret: "secret" };
  const [first, second] = await Promise.all([createStore(options), createStore(options)]);
  await first.write(() => fill(first));
  expectWhole(second);
});

test.each([
  ["secret", undefined, "is encrypted. Set EL_ENCRYPTION_SECRET."],
  ["secret", "wrong", "another secret than the one in EL_ENCRYPTION_SECRET. Nothing was changed."],
  [undefined, "secret", "EL_ENCRYPTION_SECRET is set. Stop el and run `el encrypt on`"],
])("made with %s, it refuses %s", async (made, secret, message) => {
  const path = await filledDatabase(made);
  await expect(createStore({ path, secret })).rejects.toMatchObject({
    code: "bad_config",
    message: expect.stringContaining(message),
  });
});

test("one stored value is enough not to encrypt unasked", async () => {
  const path = temporaryDatabase();
  (await createStore({ path })).entries.space("s").set("key", 1);
  await expect(createStore({ path, secret: "secret" })).rejects.toThrow("not encrypted yet");
});

test.each([
  [undefined, "first"],
  ["first", "second"],
  ["first", undefined],
])("going from %s to %s keeps everything", async (from, to) => {
  const path = await filledDatabase(from);
  const db = await reencrypt(path, from, to);
  expect([isEncrypted(db), isOnDisk(path)]).toEqual([to !== undefined, to === undefined]);
  expectWhole(await createStore({ path, secret: to }));
});

test.each([
  [undefined, "new"],
  ["old", "new"],
  ["old", undefined],
])("a process with %s stops writing after a change to %s", async (from, to) => {
  const path = temporaryDatabase();
  const store = await createStore({ path, secret: from });
  await reencrypt(path, from, to);
  await expect(store.write(() => fill(store))).rejects.toMatchObject({
    code: "store_unavailable",
    message: expect.stringContaining("was changed while this el ran"),
  });
});

test("encrypted text can be searched", async () => {
  const store = await createStore({ secret: "secret" });
  fill(store);
  expect(store.reports.search({ text: "zebra", limit: 9 }).events).toHaveLength(1);
});

describe("the cipher", () => {
  const cipher = cipherFor("secret", Buffer.from("salt"));

  test("opens what format 1 sealed", () => {
    expect(cipher.text(Buffer.from("0euT36kDdg9No8HJT5xlaz5tFHJySbE/abzTsjPa784T", "base64"))).toBe(
      "zebra",
    );
  });

  test("never seals alike", () => {
    expect(cipher.seal("zebra")).not.toEqual(cipher.seal("zebra"));
  });

  test("notices a changed byte", () => {
    const sealed = Buffer.from(cipher.seal("zebra"));
    sealed[13] ^= 1;
    expect(() => cipher.text(sealed)).toThrow(
      expect.objectContaining({
        code: "store_unavailable",
        message: expect.stringMatching(/does not decrypt.*Restart el/),
        cause: expect.any(Error),
      }),
    );
  });
});
