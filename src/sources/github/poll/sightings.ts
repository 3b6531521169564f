import type { Committing } from "../../../code-host/context.ts";
import type { Verdict } from "../../../code-host/handler.ts";
import { DAY, HOUR } from "../../../core/time.ts";
import type { GitHub } from "../context.ts";

/** One thing that a poll saw. */
export interface Sighting {
  /** Changes whenever there is something new to say about it. */
  key: string;
  /** When it last changed, by GitHub's clock. */
  at?: number;
  tell(host: Committing): Verdict;
}

interface Snapshot {
  keys: string[];
  savedAt: number;
}

/** What was not polled for this long starts afresh: its backlog would be history by then. */
const SNAPSHOT_MS = DAY;

export function hasSnapshot({ ctx }: GitHub, place: string): boolean {
  return ctx.storage.get(`poll:seen:${place}`) !== undefined;
}

/**
 * Tells what is new since the last poll of a place. On the first, only what changed after `newsAfter` is news; the rest
 * is history, which is noted and not announced.
 */
export async function tellNew(
  gh: GitHub,
  place: string,
  sightings: Sighting[],
  newsAfter: number,
): Promise<void> {
  const storageKey = `poll:seen:${place}`;
  const last = gh.ctx.storage.get<Snapshot>(storageKey);
  const known = new Set(last?.keys);
  const fresh = sightings.filter(({ key }) => !known.has(key));
  const now = gh.ctx.now();
  if (last && fresh.length === 0 && sightings.length === known.size && now - last.savedAt < HOUR)
    return;

  await gh.ctx.emit((tx) => {
    tx.set(
      storageKey,
      { keys: [...new Set(sightings.map(({ key }) => key))], savedAt: now } satisfies Snapshot,
      SNAPSHOT_MS,
    );
    const news = last ? fresh : fresh.filter(({ at = 0 }) => at >= newsAfter);
    return news.flatMap(({ tell }) => {
      const verdict = tell({ ...gh, tx });
      return typeof verdict === "string" ? [] : verdict;
    });
  });
}
