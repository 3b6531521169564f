import type { Statement } from "better-sqlite3";
import { SECOND, sleep } from "../core/time.ts";
import { type Cipher, PLAIN, type Sealed } from "./cipher.ts";
import { prepareDatabase } from "./prepare.ts";
import { type Connection, connect, explainSqliteError, isBusy } from "./sqlite.ts";

/** SQLite blocks the event loop while it waits for a lock, so longer waits are made of retries. */
const BLOCKING_WAIT_MS = 10;
/** Well inside the ten seconds that GitHub allows for an answer. */
const LOCK_WAIT_MS = 4 * SECOND;

export interface WriteOptions {
  /**
   * Wait for the disk. Without it a commit survives a killed process, but perhaps not a power cut.
   */
  durable?: boolean;
}

interface Write extends WriteOptions {
  work: () => unknown;
  deadline: number;
  resolve: (value: never) => void;
  reject: (error: unknown) => void;
}

/**
 * One connection. Writes that arrive together share a commit, and each succeeds or fails alone.
 *
 * Frequent statements say `+?` where a value could change the query plan, as in a LIMIT. With a
 * bare `?` SQLite would compile them again for every call.
 */
export class Database {
  readonly #path: string;
  readonly #connection: Connection;
  readonly #statements = new Map<string, Statement>();
  #queue: Write[] = [];
  #durable: boolean | undefined;
  /** Exists only during a commit. */
  #cache: Map<string, unknown> | undefined;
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
        prepareDatabase(connection, path);
        return new Database(path, connection);
      } catch (error) {
        connection?.close();
        if (!isBusy(error) || performance.now() > deadline) throw explainSqliteError(error, path);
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

  /** The one value of a query that always gives one, such as a count. */
  value<T>(sql: string, ...params: unknown[]): T {
    return this.#prepared(sql)
      .pluck()
      .get(...params) as T;
  }

  /** Rows one at a time. No other call may be made until the loop has ended. */
  each<Row>(sql: string, ...params: unknown[]): IterableIterator<Row> {
    return this.#prepared(sql).iterate(...params) as IterableIterator<Row>;
  }

  /** Within one commit, `read` runs once, until `clearCache` is called. */
  cached<T>(key: string, read: () => T): T {
    if (!this.#cache) return read();
    if (!this.#cache.has(key)) this.#cache.set(key, read());
    return this.#cache.get(key) as T;
  }

  clearCache(): void {
    this.#cache?.clear();
  }

  /** Only inside `write`. Returns the new row's id and the number of changed rows. */
  run(sql: string, ...params: unknown[]): { id: number; changes: number } {
    const { lastInsertRowid, changes } = this.#prepared(sql).run(...params);
    return { id: Number(lastInsertRowid), changes };
  }

  /**
   * Runs synchronous `work` in a transaction, and resolves after the commit. A write that is asked
   * for from inside `work` joins the same commit.
   */
  write<T>(work: () => T, options: WriteOptions = {}): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      const deadline = performance.now() + LOCK_WAIT_MS;
      if (this.#queue.push({ ...options, work, deadline, resolve, reject }) === 1 && !this.#cache)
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
        else write.reject(explainSqliteError(error, this.#path));
      }
      if (this.#queue.length > 0) setTimeout(() => this.#flush(), 2);
      return;
    }
    try {
      this.#cache = new Map();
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
        write.reject(explainSqliteError(error, this.#path));
    } finally {
      this.#cache = undefined;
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
      this.clearCache();
      this.run("ROLLBACK TO one");
      this.run("RELEASE one");
      return () => write.reject(explainSqliteError(error, this.#path));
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
