import { messageOf } from "../../../core/errors.ts";
import { backoff, HOUR, MINUTE, SECOND, sleep } from "../../../core/time.ts";
import type { GitHub } from "../context.ts";
import { catchUp } from "./catch-up.ts";
import { isOutdated, type OwnHook, ownHooks, refresh } from "./manage.ts";

/** Sleep and a dropped network leave no trace here, so the deliveries are looked through this often in any case. */
const CATCH_UP_EVERY_MS = 5 * MINUTE;
/** A new tunnel's name takes a while to resolve, and GitHub fails to deliver meanwhile. */
const AFTER_A_MOVE_MS = 30 * SECOND;

/** Keeps el's own hooks pointed at its current address, and catches up on what they could not deliver. */
export async function keepHooks(gh: GitHub): Promise<void> {
  const { ctx } = gh;
  const schedules = new Map<string, { dueAt: number; failures: number }>();
  while (!ctx.signal.aborted) {
    const changed = ctx.nextChange();
    for (const hook of ownHooks(gh)) {
      const { dueAt = 0, failures = 0 } = schedules.get(hook.id) ?? {};
      const moved = isOutdated(gh, hook);
      if (dueAt > ctx.now() && (failures > 0 || !moved)) continue;
      const worked = await tend(gh, hook, moved);
      const wait = worked
        ? moved
          ? AFTER_A_MOVE_MS
          : CATCH_UP_EVERY_MS
        : backoff(failures, 5 * SECOND, CATCH_UP_EVERY_MS);
      schedules.set(hook.id, { dueAt: ctx.now() + wait, failures: worked ? 0 : failures + 1 });
    }
    await changed(
      Math.min(HOUR, ...ownHooks(gh).map(({ id }) => (schedules.get(id)?.dueAt ?? 0) - ctx.now())),
    );
    await sleep(SECOND / 4, ctx.signal);
  }
}

async function tend(gh: GitHub, hook: OwnHook, moved: boolean): Promise<boolean> {
  const { ctx } = gh;
  const key = `hook-problem:${hook.id}`;
  try {
    if (moved) await refresh(gh, hook);
    await catchUp(gh, hook);
    await ctx.update((tx) => tx.delete(key));
    return true;
  } catch (error) {
    if (ctx.signal.aborted) return false;
    if (ctx.storage.get(key) !== messageOf(error)) ctx.log.warn(messageOf(error));
    await ctx.update((tx) => tx.set(key, messageOf(error), HOUR));
    return false;
  }
}

export function describeHooks(gh: GitHub): string[] {
  return ownHooks(gh).map(({ repo, id, url }) =>
    `${repo}: el's webhook ${id} points at ${url}. ${gh.ctx.storage.get(`hook-problem:${id}`) ?? ""}`.trim(),
  );
}
