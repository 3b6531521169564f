import { z } from "zod";
import { findRuns, runArguments } from "../../code-host/targets.ts";
import type { Settings } from "../../config/load.ts";
import { coercedBoolean, coercedInteger, coercedString } from "../../core/coerce.ts";
import { defineTool, type Source } from "../../core/source.ts";
import type { Peers } from "../peers.ts";

const logArguments = runArguments.extend({
  job: coercedString.optional().describe("a job's name or id"),
  grep: z.string().optional().describe("regex"),
  lines: coercedString.optional().describe("such as 120-200"),
  max_chars: coercedInteger(500, 60_000).default(8000),
});

/** The tools that work on a run, whichever code host has it. */
export function ci(_settings: Settings, { codeHosts }: Peers): Source {
  const tools = [
    defineTool({
      name: "fetch_logs",
      description:
        "The cause of a CI failure. Give event_id, url, or repo and run_id; with none, this session's latest failure. grep and lines dig further.",
      alwaysLoad: true,
      readOnly: true,
      input: logArguments,
      async run(args, call) {
        const { fetchLogs } = await import("../../code-host/logs/fetch.ts");
        const { host, runs } = await findRuns(codeHosts(), args, call);
        return fetchLogs(host, runs, args, call.signal);
      },
    }),
    defineTool({
      name: "rerun",
      description: "Run CI again, such as after a flaky failure. Name the run as for fetch_logs.",
      input: runArguments.extend({
        failed_only: coercedBoolean.default(true).describe("false runs every job again"),
      }),
      async run(args, call) {
        const { host, runs } = await findRuns(codeHosts(), args, call);
        const lines: string[] = [];
        for (const run of runs) {
          await host.service.rerun(run, args.failed_only, call.signal);
          const part = run.job
            ? `job ${run.job} of `
            : args.failed_only
              ? "the failed jobs of "
              : "";
          lines.push(`Started ${part}run ${run.id} in ${run.repo} again.`);
        }
        return `${lines.join("\n")} el reports it if it fails again.`;
      },
    }),
  ];
  return { name: "ci", tools };
}
