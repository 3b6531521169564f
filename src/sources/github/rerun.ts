import { z } from "zod";
import { looseBoolean } from "../../core/loose.ts";
import type { ToolCall } from "../../core/source.ts";
import { path } from "./api.ts";
import type { GitHub } from "./context.ts";
import { findRuns, runArguments } from "./run-target.ts";

export const rerunArguments = runArguments.extend({
  failed_only: looseBoolean.default(true).describe("false runs every job again"),
});

export async function rerun(gh: GitHub, args: z.output<typeof rerunArguments>, call: ToolCall): Promise<string> {
  const lines: string[] = [];
  for (const { repo, id } of await findRuns(gh, args, call)) {
    const to = path`/repos/${repo}/actions/runs/${id}/${args.failed_only ? "rerun-failed-jobs" : "rerun"}`;
    await gh.api.request(
      { what: `run ${id} of ${repo} again`, method: "POST", path: to, signal: call.signal },
      z.unknown(),
    );
    lines.push(`Started ${args.failed_only ? "the failed jobs of " : ""}run ${id} in ${repo} again.`);
  }
  return `${lines.join("\n")} el reports it if it fails again.`;
}
