import { setMaxListeners } from "node:events";
import { messageOf } from "../core/errors.ts";
import { oneLine } from "../core/safe-text.ts";
import type { SourceContext } from "../core/source.ts";
import { backoff, MINUTE, SECOND, sleep } from "../core/time.ts";

/** In a source's storage, for `status`. */
export const LAST_FAULT = "el:fault";

/** Runs a source's background work, and again with back-off each time it fails. What a failed run left is aborted first. */
export async function supervise(
  ctx: SourceContext,
  work: (ctx: SourceContext) => Promise<void>,
): Promise<void> {
  for (let failures = 0; !ctx.signal.aborted; failures++) {
    const startedAt = performance.now();
    const run = new AbortController();
    const stop = (): void => run.abort();
    setMaxListeners(0, run.signal);
    ctx.signal.addEventListener("abort", stop);
    try {
      return await work({ ...ctx, signal: run.signal });
    } catch (error) {
      stop();
      ctx.signal.removeEventListener("abort", stop);
      if (performance.now() - startedAt > MINUTE) failures = 0;
      if (!ctx.signal.aborted) {
        ctx.log.warn("stopped, and will be started again", error);
        const fault = ctx.mask(
          `its background work failed, and is started again: ${oneLine(messageOf(error))}`,
        );
        // The log has the cause, should the store be what fails.
        await ctx.update((tx) => tx.set(LAST_FAULT, fault, 2 * MINUTE)).catch(() => undefined);
      }
      await sleep(backoff(failures, SECOND / 4, MINUTE), ctx.signal);
    }
  }
}
