import type { Version } from "../../core/event.ts";
import { path } from "./api.ts";
import { forkOf, type GitHub, keyOf, type Origin } from "./context.ts";
import { type WorkflowJob, type WorkflowRun, workflowJob, workflowRun } from "./shapes.ts";

const FAILED = ["failure", "timed_out", "startup_failure"];

/** One attempt of a workflow run. */
export interface Run {
  id: string;
  attempt: number;
  workflowId: string;
  workflow: string;
  branch?: string;
  fork?: string;
  sha?: string;
  /** The first line of the commit's message. Absent for a fork, where it may be a stranger's. */
  message?: string;
  url: string;
  actor?: string;
  pr?: string;
  /** Absent until it ends. */
  conclusion?: string;
}

export interface FailedJob {
  id: string;
  name: string;
  steps: string[];
}

export function isFailure(conclusion: string | undefined): boolean {
  return FAILED.includes(conclusion ?? "");
}

export function toRun(origin: Origin, run: WorkflowRun, workflowName?: string): Run {
  const fork = forkOf(origin, run.head_repository);
  // The list has every open pull request with this head, those that forks made into themselves too.
  const pulls = (run.pull_requests ?? []).filter((pr) => pr && !forkOf(origin, pr.base?.repo));
  const workflow = run.name || workflowName || "unnamed";
  return {
    id: run.id,
    attempt: run.run_attempt ?? 1,
    workflowId: run.workflow_id ?? workflow,
    workflow,
    branch: run.head_branch,
    fork,
    sha: run.head_sha,
    message: fork ? undefined : run.head_commit?.message?.split("\n")[0]?.slice(0, 500),
    url: run.html_url ?? `https://${origin.host}/${origin.repo}/actions/runs/${run.id}`,
    actor: run.actor?.login,
    pr: pulls.length === 1 && run.head_branch !== origin.defaultBranch ? pulls[0]?.number : undefined,
    conclusion: run.conclusion,
  };
}

export function toFailedJob({ id, name, steps = [] }: WorkflowJob): FailedJob {
  return { id, name, steps: steps.filter((step) => isFailure(step.conclusion)).map((step) => step.name) };
}

/**
 * A run's place among those of its workflow, head repository and branch. An attempt that ends without failing also
 * outranks its own failed jobs: they were allowed to fail, or somebody cancelled it.
 */
export function versionOf(origin: Origin, run: Run): Version {
  const cleared = run.conclusion !== undefined && !isFailure(run.conclusion);
  const attempt = run.attempt > 1 ? `, attempt ${run.attempt}` : "";
  return {
    key: keyOf("workflow", origin, run.workflowId, run.fork?.toLowerCase(), run.branch ?? run.sha),
    rank: `${run.id.padStart(20, "0")}.${String(run.attempt).padStart(6, "0")}.${Number(cleared)}`,
    label: `run ${run.id}${attempt}${cleared ? ` (${run.conclusion})` : ""}`,
  };
}

export function fetchRun({ api }: GitHub, repo: string, runId: string, signal: AbortSignal): Promise<WorkflowRun> {
  return api.request(
    { what: `read run ${runId} of ${repo}`, path: path`/repos/${repo}/actions/runs/${runId}`, signal },
    workflowRun,
  );
}

/** The jobs of one attempt, or of the latest. */
export async function fetchJobs(
  { api }: GitHub,
  repo: string,
  run: { id: string; attempt?: number },
  signal: AbortSignal,
): Promise<WorkflowJob[]> {
  const what = `list the jobs of run ${run.id} in ${repo}`;
  const latest = await api.list({ what, path: path`/repos/${repo}/actions/runs/${run.id}/jobs`, signal }, workflowJob);
  const { attempt } = run;
  if (attempt === undefined || latest.every((job) => (job.run_attempt ?? attempt) <= attempt)) return latest;
  return api.list(
    { what, path: path`/repos/${repo}/actions/runs/${run.id}/attempts/${attempt}/jobs`, signal },
    workflowJob,
  );
}
