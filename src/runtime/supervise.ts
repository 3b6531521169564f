import { childController, unlessAborted } from "../core/abort.ts";
import { messageOf } from "../core/errors.ts";
import { oneLine } from "../core/safe-text.ts";
import type { SourceContext } from "../core/source-context.ts";
import { backoff, MINUTE, SECOND, sleep } from "../core/time.ts";

/** The key, in a source's storage, of what `status` says about its last failure. */
export const LAST_FAULT = "el:fault";

/**
 * Runs a source's background work until the signal aborts, and again with back-off each time it
 * fails. Whatever a failed run has left going is aborted first.
 */
export async function supervise(
  ctx: SourceContext,
  signal: AbortSignal,
  work: (ctx: SourceContext) => Promise<void> | void,
): Promise<void> {
  for (let failures = 0; !signal.aborted; failures++) {
    const startedAt = performance.now();
    const run = childController(signal);
    try {
      return await unlessAborted(Promise.resolve(work({ ...ctx, signal: run.signal })), signal);
    } catch (error) {
      run.abort();
      if (signal.aborted) return;
      if (performance.now() - startedAt > MINUTE) failures = 0;
      await recordFault(ctx, error);
      await sleep(backoff(failures, SECOND / 4, MINUTE), signal);
    }
  }
}

async function recordFault(ctx: SourceContext, error: unknown): Promise<void> {
  ctx.log.warn("stopped, and will be started again", error);
  const fault = `its background work failed, and is started again: ${oneLine(messageOf(error))}`;
  // If the store is what fails, the log has the cause.
  await ctx.update((tx) => tx.set(LAST_FAULT, ctx.mask(fault), 2 * MINUTE)).catch(() => undefined);
}
