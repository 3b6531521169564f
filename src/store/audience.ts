// Format 1 stores a channel audience's `fallbackAgent` as `beyond`, and sources may use either name.
import type { Audience } from "../core/event.ts";

export function encodeAudience(to: Audience): string {
  if (to.type !== "channel") return JSON.stringify(to);
  return JSON.stringify({ ...to, beyond: to.fallbackAgent ?? to.beyond, fallbackAgent: undefined });
}

export function decodeAudience(stored: string): Audience {
  const to = JSON.parse(stored);
  return to.beyond === undefined ? to : { ...to, fallbackAgent: to.beyond };
}
