import type { Event } from "./event.ts";
import type { RawRequest } from "./request.ts";

/**
 * A source's own durable values, which may be any JSON. To write one, use `ctx.update`.
 *
 * @example
 * const cursor = ctx.storage.get<number>("cursor") ?? 0;
 */
export interface Storage {
  get<T>(key: string): T | undefined;
  /** The values whose key starts with `prefix`, in key order. */
  list<T>(prefix: string): T[];
}

export interface JournalRecord<T> {
  id: number;
  value: T;
}

/**
 * A source's own history: named streams of JSON values, whose ids rise across all of them.
 *
 * @example
 * const id = await ctx.update((tx) => tx.journal.append("builds", { number: 41 }));
 * const later = ctx.journal.read("builds", id, 100);
 */
export interface Journal {
  /** The records after an id, oldest first. It stops early at 8 MB. */
  read<T>(stream: string, after: number, limit: number): JournalRecord<T>[];
  count(stream: string, after: number): number;
  /** The streams that have a record after an id, the latest first. */
  streams(after?: number): { stream: string; count: number; lastId: number }[];
  lastId(): number;
}

export interface WritableJournal extends Journal {
  /** Returns the record's id, which is `wantedId` if that is higher than any so far. */
  append(stream: string, value: unknown, wantedId?: number): number;
  /** Deletes up to 1,000 records from before a time, or up to an id. Returns how many. */
  prune(until: { time: number } | { id: number }): number;
}

/**
 * Storage inside a commit. What is written here and the events that are emitted are stored
 * together or not at all.
 *
 * @example
 * await ctx.emit((tx) => {
 *   tx.set("cursor", build.number);
 *   return { kind: "build", title: `Build ${build.number} ended` };
 * });
 */
export interface Transaction extends Storage {
  /** With `ttlMs`, the value is forgotten after that long. */
  set(key: string, value: unknown, ttlMs?: number): void;
  delete(key: string): void;
  /** The events that wait in the debounce window with this key. */
  held(debounceKey: string): Event[];
  /** Takes back one of the source's events, unless a session has confirmed it. */
  withdraw(eventId: string, reason: string): void;
  journal: WritableJournal;
  /** Sends a request to the team's other machines, if a relay is set up. */
  share(request: RawRequest & { about: string }): void;
}
