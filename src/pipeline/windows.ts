// A debounce window is the held events that share a key. Its deadline is stored with each of them.
import type { Debounce } from "../core/event.ts";
import type { Store } from "../store/store.ts";

type WindowStore = Pick<Store, "events" | "entries" | "now">;

/** Opens a window for an event, or makes room for it in the open one. Returns when that closes. */
export function joinWindow(
  store: WindowStore,
  debounceKey: string,
  debounce: Debounce,
  receivedAt: number,
): number {
  const { windowMs, slideUpToMs, cooldownMs, maxEvents = Infinity } = debounce;
  const open = store.events.window(debounceKey);
  const usualDueAt = open?.dueAt ?? receivedAt + windowMs;
  if (cooldownMs) return open?.dueAt ?? afterCooldown(store, debounceKey, usualDueAt, cooldownMs);

  const now = store.now();
  let dueAt = usualDueAt;
  if ((open?.size ?? 0) + 1 >= maxEvents) dueAt = Math.min(usualDueAt, now);
  else if (open && slideUpToMs) dueAt = Math.min(now + windowMs, open.openedAt + slideUpToMs);
  if (open && dueAt !== open.dueAt) store.events.moveWindow(debounceKey, dueAt);
  return dueAt;
}

/** Delays a new window's end until the last one has cooled, and remembers it for the next. */
function afterCooldown(
  store: WindowStore,
  debounceKey: string,
  usualDueAt: number,
  cooldownMs: number,
): number {
  const closings = store.entries.space("el:windows");
  const now = store.now();
  // A closing that lies ahead was noted before the clock was set back.
  const closedAt = Math.min(now, closings.get<number>(debounceKey) ?? -Infinity);
  const dueAt = Math.max(usualDueAt, closedAt + cooldownMs);
  closings.set(debounceKey, dueAt, dueAt - now + cooldownMs);
  return dueAt;
}
