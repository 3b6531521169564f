import type { Statement } from "better-sqlite3";
import { ElError } from "../core/errors.ts";
import { SECOND, sleep } from "../core/time.ts";
import { type Cipher, PLAIN, type Sealed } from "./cipher.ts";
import { MIGRATIONS } from "./migrations.ts";
import { type Connection, connect, explain, isBusy } from "./sqlite.ts";

/** SQLite waits for a lock with the event loop blocked, so it waits briefly and the rest is waited out here. */
const BLOCKING_WAIT_MS = 10;
/** Well inside the ten seconds that GitHub allows for an answer. */
const LOCK_WAIT_MS = 4 * SECOND;

export interface WriteOptions {
  /** Wait for the disk. Without it a commit survives a killed process, but perhaps not a power cut. */
  durable?: boolean;
}

interface Write extends WriteOptions {
  work: () => unknown;
  deadline: number;
  resolve: (value: never) => void;
  reject: (error: unknown) => void;
}

/**
 * One connection. Writes that arrive together share a commit, and each stands or falls alone.
 *
 * Busy statements say `+?` where a value could change the plan, as in a LIMIT: with a bare `?` SQLite compiles them
 * again for every call.
 */
export class Database {
  readonly #path: string;
  readonly #connection: Connection;
  readonly #statements = new Map<string, Statement>();
  #queue: Write[] = [];
  #durable: boolean | undefined;
  #memo: Map<string, unknown> | undefined;
  /** For every column that holds a body or somebody's text. */
  cipher: Cipher = PLAIN;
  /** Runs first in every commit, and may refuse it. */
  guard: (() => void) | undefined;

  private constructor(path: string, connection: Connection) {
    this.#path = path;
    this.#connection = connection;
    connection.function("unsealed", (value) => this.cipher.text(value as Sealed));
  }

  static async open(path: string): Promise<Database> {
    const deadline = performance.now() + LOCK_WAIT_MS;
    for (;;) {
      let connection: Connection | undefined;
      try {
        connection = connect(path, { timeout: BLOCKING_WAIT_MS });
        migrate(connection, path);
        return new Database(path, connection);
      } catch (error) {
        connection?.close();
        if (!isBusy(error) || performance.now() > deadline) throw explain(error, path);
        await sleep(5 + Math.random() * 20);
      }
    }
  }

  get<Row>(sql: string, ...params: unknown[]): Row | undefined {
    return this.#prepared(sql).get(...params) as Row | undefined;
  }

  all<Row>(sql: string, ...params: unknown[]): Row[] {
    return this.#prepared(sql).all(...params) as Row[];
  }

  /** Rows one at a time. No other call may be made until the loop has ended. */
  each<Row>(sql: string, ...params: unknown[]): IterableIterator<Row> {
    return this.#prepared(sql).iterate(...params) as IterableIterator<Row>;
  }

  /** Within one commit, `read` runs once, until `forget` is called. */
  once<T>(key: string, read: () => T): T {
    if (!this.#memo) return read();
    if (!this.#memo.has(key)) this.#memo.set(key, read());
    return this.#memo.get(key) as T;
  }

  forget(): void {
    this.#memo?.clear();
  }

  /** Only inside `write`. Returns the new row's id and the number of changed rows. */
  run(sql: string, ...params: unknown[]): { id: number; changes: number } {
    const { lastInsertRowid, changes } = this.#prepared(sql).run(...params);
    return { id: Number(lastInsertRowid), changes };
  }

  /** Runs synchronous `work` in a transaction, and resolves after the commit. Called from `work`, it joins that commit. */
  write<T>(work: () => T, options: WriteOptions = {}): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      const deadline = performance.now() + LOCK_WAIT_MS;
      if (this.#queue.push({ ...options, work, deadline, resolve, reject }) === 1 && !this.#memo)
        setImmediate(() => this.#flush());
    });
  }

  /** For work on the whole file, with no other write going on. */
  get connection(): Connection {
    return this.#connection;
  }

  close(): void {
    this.#connection.close();
  }

  #flush(): void {
    const writes = this.#queue;
    this.#queue = [];
    try {
      this.#begin(writes.some((write) => write.durable));
    } catch (error) {
      const now = performance.now();
      for (const write of writes) {
        if (isBusy(error) && now < write.deadline) this.#queue.push(write);
        else write.reject(explain(error, this.#path));
      }
      if (this.#queue.length > 0) setTimeout(() => this.#flush(), 2);
      return;
    }
    try {
      this.#memo = new Map();
      this.guard?.();
      const settlers: (() => void)[] = [];
      for (const write of writes) {
        settlers.push(this.#attempt(write));
        writes.push(...this.#queue.splice(0));
      }
      this.run("COMMIT");
      for (const settle of settlers) settle();
    } catch (error) {
      if (this.#connection.inTransaction) this.run("ROLLBACK");
      for (const write of [...writes, ...this.#queue.splice(0)])
        write.reject(explain(error, this.#path));
    } finally {
      this.#memo = undefined;
    }
  }

  #begin(durable: boolean): void {
    if (durable !== this.#durable)
      this.#connection.exec(`PRAGMA synchronous = ${durable ? "FULL" : "NORMAL"}`);
    this.#durable = durable;
    this.run("BEGIN IMMEDIATE");
  }

  #attempt(write: Write): () => void {
    this.run("SAVEPOINT one");
    try {
      const value = write.work();
      this.run("RELEASE one");
      return () => write.resolve(value as never);
    } catch (error) {
      // A full disk ends the whole transaction, the other writes included.
      if (!this.#connection.inTransaction) throw error;
      this.forget();
      this.run("ROLLBACK TO one");
      this.run("RELEASE one");
      return () => write.reject(explain(error, this.#path));
    }
  }

  #prepared(sql: string): Statement {
    let statement = this.#statements.get(sql);
    if (!statement) {
      statement = this.#connection.prepare(sql);
      this.#statements.set(sql, statement);
    }
    return statement;
  }
}

function migrate(connection: Connection, path: string): void {
  const version = (): number => connection.pragma("user_version", { simple: true }) as number;
  if (version() > MIGRATIONS.length) {
    throw new ElError(
      "store_unavailable",
      `${path} was written by a newer el (format ${version()}; this one reads up to ${MIGRATIONS.length}). Upgrade el.`,
    );
  }
  connection.pragma("journal_mode = WAL");
  connection.pragma("journal_size_limit = 33554432");
  connection.pragma("foreign_keys = ON");
  // Else each savepoint of a large commit spills into a temporary file.
  connection.pragma("temp_store = MEMORY");
  // The same few pages are written by every commit, so fewer checkpoints copy far less.
  connection.pragma("wal_autocheckpoint = 4000");
  // On macOS a plain fsync leaves the data in the drive's cache.
  connection.pragma("fullfsync = ON");
  if (version() === MIGRATIONS.length) return;
  const upgrade = connection.transaction(() => {
    // Read again under the lock: another process may have just done it.
    for (const sql of MIGRATIONS.slice(version())) connection.exec(sql);
    connection.pragma(`user_version = ${Math.max(version(), MIGRATIONS.length)}`);
  });
  upgrade.immediate();
}
