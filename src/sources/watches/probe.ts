import { backoff, SECOND, sleep } from "../../core/time.ts";
import type { Watching } from "./kind.ts";

/** For what the OS cannot announce. It reports when `isUp` becomes true and, if persistent, when that ends. */
export async function probe(
  watching: Watching,
  isUp: () => Promise<boolean> | boolean,
  up: string,
  down: string,
): Promise<undefined> {
  watching.ready();
  for (let tries = 0; !watching.signal.aborted; tries++) {
    const now = await isUp();
    if (now !== (watching.state ?? false)) {
      watching.state = now;
      watching.found(now ? up : down);
    }
    await sleep(backoff(tries / 4, 50, SECOND), watching.signal);
  }
  return undefined;
}
