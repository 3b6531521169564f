import { messageOf } from "../../../core/errors.ts";
import { backoff, HOUR, MINUTE, SECOND, sleep } from "../../../core/time.ts";
import type { GitHub } from "../context.ts";
import { catchUp } from "./catch-up.ts";
import { isOutdated, type OwnWebhook, ownWebhooks, refresh } from "./manage.ts";

/** el cannot detect a sleeping machine or a lost network, so it checks this often regardless. */
const CATCH_UP_EVERY_MS = 5 * MINUTE;
/** A new tunnel's name takes a while to resolve, and GitHub fails to deliver meanwhile. */
const AFTER_A_MOVE_MS = 30 * SECOND;

/**
 * Keeps el's own webhooks pointed at its current address, and catches up on what they could not
 * deliver.
 */
export async function maintainWebhooks(gh: GitHub): Promise<void> {
  const { ctx } = gh;
  const schedules = new Map<string, { dueAt: number; failures: number }>();
  while (!ctx.signal.aborted) {
    const changed = ctx.nextChange();
    for (const webhook of ownWebhooks(gh)) {
      const { dueAt = 0, failures = 0 } = schedules.get(webhook.id) ?? {};
      const moved = isOutdated(gh, webhook);
      if (dueAt > ctx.now() && (failures > 0 || !moved)) continue;
      const worked = await refreshAndCatchUp(gh, webhook, moved);
      const usualWait = moved ? AFTER_A_MOVE_MS : CATCH_UP_EVERY_MS;
      const wait = worked ? usualWait : backoff(failures, 5 * SECOND, CATCH_UP_EVERY_MS);
      schedules.set(webhook.id, { dueAt: ctx.now() + wait, failures: worked ? 0 : failures + 1 });
    }
    await changed(
      Math.min(
        HOUR,
        ...ownWebhooks(gh).map(({ id }) => (schedules.get(id)?.dueAt ?? 0) - ctx.now()),
      ),
    );
    await sleep(SECOND / 4, ctx.signal);
  }
}

async function refreshAndCatchUp(
  gh: GitHub,
  webhook: OwnWebhook,
  moved: boolean,
): Promise<boolean> {
  const { ctx } = gh;
  const key = `hook-problem:${webhook.id}`;
  try {
    if (moved) await refresh(gh, webhook);
    await catchUp(gh, webhook);
    await ctx.update((tx) => tx.delete(key));
    return true;
  } catch (error) {
    if (ctx.signal.aborted) return false;
    if (ctx.storage.get(key) !== messageOf(error)) ctx.log.warn(messageOf(error));
    await ctx.update((tx) => tx.set(key, messageOf(error), HOUR));
    return false;
  }
}

export function describeWebhooks(gh: GitHub): string[] {
  return ownWebhooks(gh).map(({ repo, id, url }) => {
    const problem = gh.ctx.storage.get(`hook-problem:${id}`) ?? "";
    return `${repo}: el's webhook ${id} points at ${url}. ${problem}`.trim();
  });
}
