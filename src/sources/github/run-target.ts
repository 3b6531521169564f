import { z } from "zod";
import type { RunData } from "../../code-host/run-events.ts";
import { ElError } from "../../core/errors.ts";
import { allowsRepo } from "../../core/filter.ts";
import { looseString } from "../../core/loose.ts";
import { name } from "../../core/safe-text.ts";
import type { ToolCall } from "../../core/source.ts";
import type { GitHub } from "./context.ts";

/** The ways to name a run in a tool call. */
export const runArguments = z.object({
  event_id: z.string().trim().optional(),
  url: z.string().trim().optional().describe("a run's URL"),
  repo: z.string().trim().optional().describe("owner/name"),
  run_id: looseString.optional(),
});

export interface RunTarget {
  repo: string;
  id: string;
  attempt?: number;
}

const RUN_PATH = /^\/([\w.-]+\/[\w.-]+)\/actions\/runs\/(\d+)(?:\/attempts\/(\d+))?/;

export async function findRuns(gh: GitHub, args: z.output<typeof runArguments>, call: ToolCall): Promise<RunTarget[]> {
  const targets = await named(gh, args, call);
  const barred = targets.find(({ repo }) => !allowsRepo(gh.config.webhooks.allowed_repos, repo));
  if (barred)
    throw new ElError("forbidden", `${name(barred.repo)} is not in webhooks.allowed_repos, so el does not touch it.`);
  return targets;
}

async function named(
  { api }: GitHub,
  { event_id, url, repo, run_id }: z.output<typeof runArguments>,
  call: ToolCall,
): Promise<RunTarget[]> {
  if (event_id) {
    const failures = (await call.events(event_id)).filter(
      ({ source, kind }) => source === "github" && kind === "ci_failure",
    );
    if (failures.length === 0)
      throw new ElError("bad_request", `${event_id} is not a CI failure. Name a run by url, or by repo and run_id.`);
    return failures
      .map(({ data }) => data as RunData)
      .map(({ origin, run }) => ({ repo: origin.repo, id: run.id, attempt: run.attempt }));
  }
  if (url) {
    const parsed = URL.parse(url);
    const [, inUrl, id, attempt] = RUN_PATH.exec(parsed?.pathname ?? "") ?? [];
    if (parsed?.hostname !== api.host || !inUrl || !id) {
      throw new ElError(
        "bad_request",
        `That is not the URL of a run. It looks like https://${api.host}/OWNER/REPO/actions/runs/ID.`,
      );
    }
    return [{ repo: inUrl, id, attempt: attempt ? Number(attempt) : undefined }];
  }
  if (repo && /^[\w.-]+\/[\w.-]+$/.test(repo) && run_id && /^\d+$/.test(run_id)) return [{ repo, id: run_id }];
  throw new ElError("bad_request", "Name a run: give event_id, or url, or repo (owner/name) and run_id (a number).");
}
