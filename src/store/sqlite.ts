import { createRequire } from "node:module";
import type BetterSqlite from "better-sqlite3";
import { codeOf, ElError, messageOf } from "../core/errors.ts";

export type Connection = BetterSqlite.Database;

/** Opens a file, telling a missing or mismatched native binary apart from a fault in the file. */
export function connect(path: string, options: BetterSqlite.Options): Connection {
  let Sqlite: typeof BetterSqlite;
  try {
    Sqlite = createRequire(import.meta.url)("better-sqlite3");
    new Sqlite(":memory:").close();
  } catch (error) {
    throw new ElError(
      "store_unavailable",
      "The better-sqlite3 binary is missing, or was built for another Node than " +
        `${process.version} (${messageOf(error).split("\n")[0]}). ` +
        "Run `npm rebuild better-sqlite3` in el's folder, or install el again.",
    );
  }
  return new Sqlite(path, options);
}

export function isBusy(error: unknown): boolean {
  return /^SQLITE_(BUSY|LOCKED|PROTOCOL)/.test(codeOf(error) ?? "");
}

/** Gives SQLite's errors a cause and a fix. Any other error passes unchanged. */
export function explainSqliteError(error: unknown, path: string): unknown {
  const code = codeOf(error);
  if (!code?.startsWith("SQLITE_")) return error;
  let fix = "Check the disk, and the permissions of that file and its folder.";
  if (isBusy(error)) fix = "Another program holds it locked: end or resume that program.";
  else if (code === "SQLITE_FULL") fix = "Free some disk space.";
  else if (/CORRUPT|NOTADB/.test(code))
    fix = "It is damaged: stop el and move the file away, and el starts a new one.";
  return new ElError("store_unavailable", `Cannot use ${path}: ${messageOf(error)}. ${fix}`, {
    cause: error,
  });
}

/**
 * Takes a lock that the OS frees when this process dies. Returns how to release it, or undefined if
 * another holds it.
 */
export function tryLock(path: string): (() => void) | undefined {
  const lock = connect(path, { timeout: 0 });
  try {
    lock.pragma("journal_mode = MEMORY");
    // IMMEDIATE lets exactly one of several rivals win. With EXCLUSIVE, each could block the other.
    lock.exec("BEGIN IMMEDIATE");
    return () => lock.close();
  } catch (error) {
    lock.close();
    if (isBusy(error)) return undefined;
    throw explainSqliteError(error, path);
  }
}
