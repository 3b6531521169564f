import { onAbort } from "../core/abort.ts";

/** The time that roles get to close their ports and free their locks. */
export const SUSPEND_AFTER_MS = 50;

const terms = new Set<AbortController>();

function suspend(): void {
  for (const term of terms) term.abort();
  setTimeout(() => process.kill(process.pid, "SIGSTOP"), SUSPEND_AFTER_MS);
}

/** Ctrl-Z would freeze a role's work for every session, so its term is ended first. */
export function abortOnSuspend(term: AbortController): void {
  if (terms.size === 0) process.on("SIGTSTP", suspend);
  terms.add(term);
  onAbort(term.signal, () => {
    terms.delete(term);
    if (terms.size === 0) process.off("SIGTSTP", suspend);
  });
}
