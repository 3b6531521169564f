import type { CodeHostWithTx } from "../../../code-host/context.ts";
import type { HandlerResult } from "../../../code-host/dispatch.ts";
import { DAY, HOUR } from "../../../core/time.ts";
import type { GitHub } from "../context.ts";

/** One thing that a poll saw. */
export interface Observation {
  /** Changes whenever there is something new to say about it. */
  key: string;
  /** When it last changed, by GitHub's clock. */
  at?: number;
  handle(host: CodeHostWithTx): HandlerResult;
}

interface Snapshot {
  keys: string[];
  savedAt: number;
}

/** After this long without a poll, el starts afresh, since the backlog is too old to report. */
const SNAPSHOT_MS = DAY;

export function hasSnapshot({ ctx }: GitHub, place: string): boolean {
  return ctx.storage.get(`poll:seen:${place}`) !== undefined;
}

/**
 * Reports what is new since the last poll of a place. The first poll reports only what changed
 * after `newsAfter`, and records the rest as already seen.
 */
export async function reportNew(
  gh: GitHub,
  place: string,
  observations: Observation[],
  newsAfter: number,
): Promise<void> {
  const storageKey = `poll:seen:${place}`;
  const last = gh.ctx.storage.get<Snapshot>(storageKey);
  const known = new Set(last?.keys);
  const fresh = observations.filter(({ key }) => !known.has(key));
  const now = gh.ctx.now();
  if (last && fresh.length === 0 && observations.length === known.size && now - last.savedAt < HOUR)
    return;

  await gh.ctx.emit((tx) => {
    tx.set(
      storageKey,
      { keys: [...new Set(observations.map(({ key }) => key))], savedAt: now } satisfies Snapshot,
      SNAPSHOT_MS,
    );
    const news = last ? fresh : fresh.filter(({ at = 0 }) => at >= newsAfter);
    return news.flatMap(({ handle }) => {
      const result = handle({ ...gh, tx });
      return typeof result === "string" ? [] : result;
    });
  });
}
