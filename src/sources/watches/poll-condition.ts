import { backoff, SECOND, sleep } from "../../core/time.ts";
import type { KindContext } from "./kind.ts";

/**
 * Polls for what the OS cannot announce. It reports when the condition becomes true and, for a
 * persistent watch, when it becomes false again.
 */
export async function pollCondition(
  watching: KindContext,
  isMet: () => Promise<boolean> | boolean,
  whenMet: string,
  whenUnmet: string,
): Promise<undefined> {
  watching.ready();
  for (let tries = 0; !watching.signal.aborted; tries++) {
    const met = await isMet();
    if (met !== (watching.state ?? false)) {
      watching.state = met;
      watching.found(met ? whenMet : whenUnmet);
    }
    await sleep(backoff(tries / 4, 50, SECOND), watching.signal);
  }
  return undefined;
}
