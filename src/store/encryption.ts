import { randomBytes } from "node:crypto";
import { ElError } from "../core/errors.ts";
import { type Cipher, cipherFor, PLAIN, type Sealed } from "./cipher.ts";
import type { Database } from "./database.ts";

export const ENCRYPTION_SECRET = "EL_ENCRYPTION_SECRET";

/** Every column that `Database.cipher` is used for. All hold text, but for a request's body. */
const SEALED = {
  events: ["title", "content"],
  requests: ["headers", "body"],
  pushes: ["notification"],
  journal: ["value"],
  entries: ["value"],
};

/** What tells the right secret from a wrong one: a known text, sealed with it. */
interface KeyCheck {
  salt: Buffer;
  proof: Buffer;
}

const keyCheckOf = (db: Database): KeyCheck | undefined =>
  db.get<KeyCheck>("SELECT salt, proof FROM encryption");

export function isEncrypted(db: Database): boolean {
  return keyCheckOf(db) !== undefined;
}

/** Runs inside a commit. */
function setKeyCheck(db: Database, secret: string | undefined): Cipher {
  db.run("DELETE FROM encryption");
  if (secret === undefined) return PLAIN;
  const salt = randomBytes(32);
  const cipher = cipherFor(secret, salt);
  db.run("INSERT INTO encryption VALUES (?, ?)", salt, cipher.seal("el"));
  return cipher;
}

/**
 * Gives a database its cipher, or says why the secret does not fit it. Only an empty database is
 * encrypted unasked.
 */
export async function unlock(
  db: Database,
  path: string,
  secret: string | undefined,
): Promise<void> {
  const fail = (problem: string): ElError => new ElError("bad_config", `${path} ${problem}`);
  const isEmpty = (): boolean =>
    Object.keys(SEALED).every((table) => !db.get(`SELECT 1 FROM ${table}`));
  if (secret && !keyCheckOf(db) && isEmpty())
    await db.write(() => !keyCheckOf(db) && isEmpty() && setKeyCheck(db, secret), {
      durable: true,
    });

  const keyCheck = keyCheckOf(db);
  if (keyCheck && !secret) throw fail(`is encrypted. Set ${ENCRYPTION_SECRET}.`);
  if (!keyCheck && secret)
    throw fail(
      `is not encrypted yet, and ${ENCRYPTION_SECRET} is set. ` +
        "Stop el and run `el encrypt on`, or unset it.",
    );
  if (keyCheck && secret) {
    db.cipher = cipherFor(secret, keyCheck.salt);
    try {
      db.cipher.text(keyCheck.proof);
    } catch {
      throw fail(
        `was encrypted with another secret than the one in ${ENCRYPTION_SECRET}. ` +
          "Nothing was changed.",
      );
    }
  }
  db.guard = () => {
    if (keyCheckOf(db)?.salt.toString("hex") === keyCheck?.salt.toString("hex")) return;
    throw new ElError(
      "store_unavailable",
      `The encryption of ${path} was changed while this el ran. Restart it.`,
    );
  };
}

/**
 * Encrypts everything anew in one commit, so that an interruption changes nothing. Then it clears
 * what the old pages held.
 */
export async function changeSecret(db: Database, secret: string | undefined): Promise<void> {
  const { connection, cipher: old } = db;
  let next = PLAIN;
  connection.function("reseal_text", (value) => next.seal(old.text(value as Sealed)));
  connection.function("reseal_bytes", (value) => next.seal(old.bytes(value as Uint8Array)));
  await db.write(
    () => {
      next = setKeyCheck(db, secret);
      for (const [table, columns] of Object.entries(SEALED)) {
        const updates = columns.map(
          (column) => `${column} = reseal_${column === "body" ? "bytes" : "text"}(${column})`,
        );
        db.run(`UPDATE ${table} SET ${updates.join(", ")}`);
      }
    },
    { durable: true },
  );
  connection.pragma("busy_timeout = 10000");
  connection.exec("VACUUM");
  connection.pragma("wal_checkpoint(TRUNCATE)");
}
