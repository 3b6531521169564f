import { DAY } from "../core/time.ts";

/** How long keys and versions are remembered: longer than any sender retries. */
export const KEY_MEMORY_MS = 30 * DAY;

/** Sources choose their debounce and version keys freely, so each is stored under its source. */
export function scopedKey(source: string, key: string): string {
  return `${source}:${key}`;
}
