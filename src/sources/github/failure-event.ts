import type { EventDraft } from "../../core/event.ts";
import { name, quoted } from "../../core/safe-text.ts";
import { audience, type Committing, keyOf, type Origin } from "./context.ts";
import { knownPull } from "./pulls.ts";
import { conversation } from "./reply.ts";
import { type FailedJob, type Run, versionOf } from "./runs.ts";

/** The `data` of a `ci_failure` event. */
export interface FailureData {
  origin: Origin;
  run: Run;
  jobs: FailedJob[];
}

const MAX_JOBS_NAMED = 20;
const VERBS: Record<string, string> = { timed_out: "timed out", startup_failure: "failed to start" };

/** Failures of one commit on one branch share a window. */
export function failureWindow(origin: Origin, run: Run): string {
  return keyOf("ci", origin, run.fork?.toLowerCase(), run.branch, run.sha);
}

export function describePlace({ repo }: Origin, { branch, fork }: Pick<Run, "branch" | "fork">): string {
  return `${name(repo)}${branch ? ` on ${name(branch)}` : ""}${fork ? ` of the fork ${name(fork)}` : ""}`;
}

export function failureEvent({ config, tx }: Committing, data: FailureData, isFollowUp: boolean): EventDraft {
  const { origin, run, jobs } = data;
  const { branch, fork, sha, pr } = run;
  const verb = isFollowUp ? "has more failures" : (VERBS[run.conclusion ?? ""] ?? "failed");
  const attempt = run.attempt > 1 ? ` (attempt ${run.attempt})` : "";
  const commit = [
    sha && `Commit ${name(sha.slice(0, 7))}`,
    run.message && quoted(run.message),
    run.actor && `by ${name(run.actor)}`,
  ];
  const lines = [
    commit.filter(Boolean).join(" ") + (pr ? `, pull request #${pr}` : ""),
    ...jobs.slice(0, MAX_JOBS_NAMED).map(describeJob),
    jobs.length > MAX_JOBS_NAMED && `…and ${jobs.length - MAX_JOBS_NAMED} more failed jobs`,
    run.conclusion === "startup_failure" && "No job ran, which usually means that the workflow file is invalid.",
    run.conclusion === undefined && "The run had not ended; its end is reported only if it adds failures.",
    `Run: ${name(run.url, 300)}`,
  ];
  const author = (pr && knownPull(tx, origin, pr)?.author) || run.actor;
  return {
    kind: "ci_failure",
    title: `CI ${verb} in ${describePlace(origin, run)}: ${quoted(run.workflow, 60)}${attempt}`,
    text: lines.filter(Boolean).join("\n"),
    meta: { repo: origin.repo, branch, sha, pr_number: pr, run_id: run.id },
    to: audience(origin, { branch, fork, sha, pr, author }),
    debounce: { key: failureWindow(origin, run), windowMs: config.server.ci_debounce_ms },
    version: versionOf(origin, run),
    replyTo: pr ? conversation(origin, pr) : undefined,
    data,
  };
}

function describeJob({ name: job, steps }: FailedJob): string {
  const where = steps.slice(0, 5).map((step) => quoted(step, 80));
  return `Failed job ${quoted(job, 80)}${where.length > 0 ? `, step ${where.join(", ")}` : ""}`;
}
