import { setMaxListeners } from "node:events";
import type { SourceContext } from "../core/source.ts";
import { backoff, MINUTE, SECOND, sleep } from "../core/time.ts";

/** Runs a source's background work, and again with back-off each time it fails. What a failed run left is aborted first. */
export async function supervise(ctx: SourceContext, work: (ctx: SourceContext) => Promise<void>): Promise<void> {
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
      if (!ctx.signal.aborted) ctx.log.warn("stopped, and will be started again", error);
      await sleep(backoff(failures, SECOND / 4, MINUTE), ctx.signal);
    }
  }
}
