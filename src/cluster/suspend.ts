// Ctrl-Z would freeze this process's work for every session. So el catches it, puts that work down,
// and only then stops.
import { onAbort } from "../core/abort.ts";
import { SECOND, sleep, waitAtMost } from "../core/time.ts";

/** The time that roles get to close their ports and free their locks. */
const CLOSING_MS = 50;
/** Longer than a write waits for a locked database. */
const LAST_WORK_MS = 5 * SECOND;

const terms = new Map<AbortController, (() => Promise<void>) | undefined>();
let suspension: Promise<void> = Promise.resolve();

/** Ends a term on Ctrl-Z. The process waits for `lastWork` before it stops. */
export function abortOnSuspend(term: AbortController, lastWork?: () => Promise<void>): void {
  if (terms.size === 0) process.on("SIGTSTP", onCtrlZ);
  terms.set(term, lastWork);
  onAbort(term.signal, () => {
    terms.delete(term);
    if (terms.size === 0) process.off("SIGTSTP", onCtrlZ);
  });
}

/** Resolves at once, unless Ctrl-Z has been pressed and the process has not gone on since. */
export function untilResumed(): Promise<void> {
  return suspension;
}

function onCtrlZ(): void {
  // Begun a step later, so that whoever hears of a term's end finds this suspension under way.
  suspension = Promise.resolve().then(suspend);
}

async function suspend(): Promise<void> {
  let isResumed = false;
  const onResumed = (): void => {
    isResumed = true;
  };
  process.on("SIGCONT", onResumed);
  const works = [...terms].map(([term, lastWork]) => {
    term.abort();
    return lastWork?.();
  });
  await Promise.all([sleep(CLOSING_MS), waitAtMost(LAST_WORK_MS, Promise.allSettled(works))]);
  process.off("SIGCONT", onResumed);
  // After `fg`, nobody would let it go on again.
  if (!isResumed) process.kill(process.pid, "SIGSTOP");
}
