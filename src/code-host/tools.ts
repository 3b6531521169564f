import { z } from "zod";
import { looseBoolean, looseInteger, looseString } from "../core/loose.ts";
import { defineTool, type SourceContext, type Tool } from "../core/source.ts";
import type { CodeHost } from "./context.ts";
import { findRuns, runArguments } from "./targets.ts";

export const logArguments = runArguments.extend({
  job: looseString.optional().describe("a job's name or id"),
  grep: z.string().optional().describe("regex"),
  lines: looseString.optional().describe("such as 120-200"),
  max_chars: looseInteger(500, 60_000).default(8000),
});

/** The tools that every code host has. */
export function runTools(source: string, open: (ctx: SourceContext) => CodeHost): Tool[] {
  return [
    defineTool({
      name: "fetch_logs",
      description:
        "The cause of a CI failure. Give event_id, url, or repo and run_id; with none, this session's latest failure. grep and lines dig further.",
      alwaysLoad: true,
      readOnly: true,
      input: logArguments,
      async run(args, call, ctx: SourceContext) {
        const { fetchLogs } = await import("./logs/fetch.ts");
        const host = open(ctx);
        return fetchLogs(host, await findRuns(host, source, args, call), args, call.signal);
      },
    }),
    defineTool({
      name: "rerun",
      description: "Run CI again, such as after a flaky failure. Name the run as for fetch_logs.",
      input: runArguments.extend({ failed_only: looseBoolean.default(true).describe("false runs every job again") }),
      async run(args, call, ctx: SourceContext) {
        const host = open(ctx);
        const lines: string[] = [];
        for (const run of await findRuns(host, source, args, call)) {
          await host.service.rerun(run, args.failed_only, call.signal);
          const part = run.job ? `job ${run.job} of ` : args.failed_only ? "the failed jobs of " : "";
          lines.push(`Started ${part}run ${run.id} in ${run.repo} again.`);
        }
        return `${lines.join("\n")} el reports it if it fails again.`;
      },
    }),
  ];
}
