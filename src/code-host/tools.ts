import { z } from "zod";
import { coercedBoolean, coercedInteger, coercedString } from "../core/coerce.ts";
import { defineTool, type Tool } from "../core/tool.ts";
import type { CodeHost } from "./context.ts";
import { findRuns, runArguments } from "./find-runs.ts";

const fetchLogsTool = defineTool({
  name: "fetch_logs",
  description:
    "The cause of a CI failure. Give event_id, url, or repo and run_id; with none, this " +
    "session's latest failure. grep and lines dig further.",
  alwaysLoad: true,
  readOnly: true,
  input: runArguments.extend({
    job: coercedString.optional().describe("a job's name or id"),
    grep: z.string().optional().describe("regex"),
    lines: coercedString.optional().describe("such as 120-200"),
    max_chars: coercedInteger(500, 60_000).default(8000),
  }),
  async run(args, call, codeHosts: CodeHost[]) {
    const { fetchLogs } = await import("./logs/fetch.ts");
    const { host, runs } = await findRuns(codeHosts, args, call);
    return fetchLogs(host, runs, args, call.signal);
  },
});

const rerunTool = defineTool({
  name: "rerun",
  description: "Run CI again, such as after a flaky failure. Name the run as for fetch_logs.",
  input: runArguments.extend({
    failed_only: coercedBoolean.default(true).describe("false runs every job again"),
  }),
  async run(args, call, codeHosts: CodeHost[]) {
    const { host, runs } = await findRuns(codeHosts, args, call);
    const lines: string[] = [];
    for (const run of runs) {
      await host.service.rerun(run, args.failed_only, call.signal);
      const jobs = args.failed_only ? "the failed jobs of " : "";
      const part = run.job ? `job ${run.job} of ` : jobs;
      lines.push(`Started ${part}run ${run.id} in ${run.repo} again.`);
    }
    return `${lines.join("\n")} el reports it if it fails again.`;
  },
});

/** The tools that work on a run, whichever code host has it. */
export const CODE_HOST_TOOLS: Tool<z.ZodObject, CodeHost[]>[] = [fetchLogsTool, rerunTool];
