import type { z } from "zod";
import { isFailure } from "../../code-host/model.ts";
import { ElError } from "../../core/errors.ts";
import { looseInteger } from "../../core/loose.ts";
import { asData, quoted } from "../../core/safe-text.ts";
import type { ToolCall } from "../../core/source.ts";
import { cleanedTail } from "../../logs/tail.ts";
import { path } from "./api.ts";
import type { GitHub } from "./context.ts";
import { findRuns, runArguments } from "./run-target.ts";

export const fetchLogsArguments = runArguments.extend({ max_chars: looseInteger(500, 60_000).default(8000) });

const MAX_JOBS = 8;

export async function fetchLogs(
  gh: GitHub,
  args: z.output<typeof fetchLogsArguments>,
  call: ToolCall,
): Promise<string> {
  const runs = await findRuns(gh, args, call);
  const lists = await Promise.all(
    runs.map(async (run) =>
      (await gh.service.jobs(run.repo, run, call.signal)).map((job) => ({ job, repo: run.repo })),
    ),
  );
  const failed = lists.flat().filter(({ job }) => isFailure(job.conclusion));
  if (failed.length === 0) return "That run has no failed job.";
  const shown = failed.slice(0, MAX_JOBS);
  const parts: string[] = [];
  for (const { job, repo } of shown) {
    const heading = `Job ${quoted(job.name)}`;
    try {
      const log = await gh.api.download({
        what: "fetch its log",
        path: path`/repos/${repo}/actions/jobs/${job.id}/logs`,
        signal: call.signal,
      });
      parts.push(`${heading}\n${asData(await cleanedTail(log, Math.floor(args.max_chars / shown.length)))}`);
    } catch (error) {
      if (!(error instanceof ElError) || shown.length === 1) throw error;
      parts.push(`${heading}: ${error.message}`);
    }
  }
  if (failed.length > shown.length) parts.push(`${failed.length - shown.length} more jobs failed.`);
  return parts.join("\n\n");
}
