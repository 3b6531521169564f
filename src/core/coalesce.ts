/**
 * Makes `work` run one at a time. Calls that come during a run share the next run, so each caller's
 * promise covers a run that began after its call.
 */
export function coalesce(work: () => Promise<void>): () => Promise<void> {
  let running: Promise<void> | undefined;
  let queued: Promise<void> | undefined;
  const start = (): Promise<void> => {
    queued = undefined;
    running = work().finally(() => {
      running = undefined;
    });
    return running;
  };
  return () => {
    queued ??= running?.then(start, start);
    return queued ?? start();
  };
}
