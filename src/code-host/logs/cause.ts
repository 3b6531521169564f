import { unlessAborted } from "../../core/abort.ts";
import type { CodeHost } from "../context.ts";
import type { Job } from "../model.ts";

/** The part of a job's log that a notification carries. */
export interface Cause {
  job: string;
  text: string;
}

/** With the line that names the job, it stays within 1,500 characters. */
const CAUSE_CHARS = 1390;
/** Lines with a lower score are only context, which `fetch_logs` provides. */
const MIN_SCORE = 0.4;

export async function causeOf(
  host: CodeHost,
  repo: string,
  job: Job,
  signal: AbortSignal,
): Promise<Cause | undefined> {
  const { RankedLog } = await import("../../logs/ranked-log.ts");
  const log = await unlessAborted(
    RankedLog.read(host.logs.read(host, repo, job), host.ctx.mask),
    signal,
  );
  return log.lines > 0 ? { job: job.name, text: log.excerpt(CAUSE_CHARS, MIN_SCORE) } : undefined;
}
