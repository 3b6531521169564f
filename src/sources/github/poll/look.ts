// What one poll reads. Each thing seen goes to the same code as its webhook would, so the two make one event.
import { z } from "zod";
import { onJob, onRun } from "../../../code-host/ci.ts";
import { isFailure, type Origin, type Remark } from "../../../code-host/model.ts";
import { onPullChange } from "../../../code-host/pull-changes.ts";
import { onRemark } from "../../../code-host/reviews.ts";
import { codeOf } from "../../../core/errors.ts";
import { type Call, path } from "../api.ts";
import { onCheckRun, onStatus, type Place } from "../checks.ts";
import {
  fromComment,
  fromReview,
  fromReviewComment,
  timeOf,
  toJob,
  toMergeState,
  toPull,
  toPullState,
  toRun,
} from "../convert.ts";
import * as shapes from "../shapes.ts";
import type { Reader } from "./reader.ts";
import type { Sighting } from "./sightings.ts";

export interface Look {
  sightings: Sighting[];
  /** CI is running, so news is near. */
  active: boolean;
}

const RECENT_RUNS = 30;
export const runList = z.object({ workflow_runs: shapes.workflowRun.array() });
const jobList = z.object({ jobs: shapes.workflowJob.array() }).transform(({ jobs }) => jobs);
export const checkList = z
  .object({ check_runs: shapes.checkRun.array() })
  .transform(({ check_runs }) => check_runs);
export const combinedStatus = z.object({ sha: z.string(), statuses: shapes.commitStatus.array() });

export function call({ repo }: Origin, what: string, rest: string, params?: Call["params"]): Call {
  return { what: `poll the ${what} of ${repo}`, path: path`/repos/${repo}` + rest, params };
}

/** A token need not be allowed everything: a fine-grained one can never read checks. */
export async function ifAllowed<T>(answer: Promise<T>): Promise<T | undefined> {
  try {
    return await answer;
  } catch (error) {
    if (["forbidden", "not_found", "bad_request"].includes(codeOf(error) ?? "")) return undefined;
    throw error;
  }
}

/** `homes` are the repositories whose branch of this name is meant. Strangers' forks have such branches too. */
export async function lookAtRuns(
  reader: Reader,
  origin: Origin,
  branch: string,
  homes: Set<string>,
): Promise<Look> {
  const { workflow_runs } = await reader.get(
    call(origin, "runs", "/actions/runs", { branch, per_page: RECENT_RUNS }),
    runList,
  );
  const own = workflow_runs.filter((run) =>
    homes.has((toRun(origin, run).fork ?? origin.repo).toLowerCase()),
  );
  const sightings: Sighting[] = [];
  // Newest first, so that a stale failure is known to be so before anything is looked up for it.
  for (const raw of own) {
    const run = toRun(origin, raw);
    const key = `run:${run.id}:${run.attempt}:${run.conclusion}`;
    sightings.push({
      key,
      at: timeOf(raw.updated_at),
      tell: (host) => onRun(host, { ...origin, topic: "workflow_run" }, run),
    });
    if (raw.status !== "in_progress") continue;
    const jobs = await reader.list(
      call(origin, "jobs", path`/actions/runs/${run.id}/jobs`),
      jobList,
    );
    for (const job of jobs.filter(({ conclusion }) => isFailure(conclusion))) {
      const tell: Sighting["tell"] = (host) =>
        onJob(host, { ...origin, topic: "workflow_job" }, run, toJob(job));
      sightings.push({ key: `job:${job.id}`, at: timeOf(job.completed_at), tell });
    }
  }
  return {
    sightings,
    active: own.some(({ status }) => status === "in_progress" || status === "queued"),
  };
}

export async function lookAtChecks(
  reader: Reader,
  origin: Origin,
  ref: string,
  place: Place,
): Promise<Look> {
  const checks =
    (await ifAllowed(
      reader.list(call(origin, "checks", path`/commits/${ref}/check-runs`), checkList),
    )) ?? [];
  const combined = await ifAllowed(
    reader.get(
      call(origin, "statuses", path`/commits/${ref}/status`, { per_page: 100 }),
      combinedStatus,
    ),
  );
  const statuses = combined?.statuses ?? [];
  const sightings: Sighting[] = [
    ...checks.map(
      (check): Sighting => ({
        key: `check:${check.id}:${check.conclusion}:${check.completed_at}`,
        at: timeOf(check.completed_at),
        tell: (host) =>
          onCheckRun(host, { ...origin, topic: "check_run" }, check, {
            ...place,
            sha: check.head_sha,
          }),
      }),
    ),
    ...statuses.map(
      (status): Sighting => ({
        key: `status:${status.id}`,
        at: timeOf(status.created_at),
        tell: (host) =>
          onStatus(host, { ...origin, topic: "status" }, status, { ...place, sha: combined?.sha }),
      }),
    ),
  ];
  return { sightings, active: checks.some(({ status }) => status === "in_progress") };
}

/** The latest pull request from a branch, whether open or not, so that its merge is seen. */
export async function findPull(
  reader: Reader,
  origin: Origin,
  branch: string,
  homes: Set<string>,
): Promise<string | undefined> {
  const found: shapes.PullRequest[] = [];
  for (const owner of new Set([...homes].map((repo) => repo.split("/")[0]))) {
    const params = { state: "all", head: `${owner}:${branch}`, per_page: 5 };
    found.push(
      ...(await reader.get(
        call(origin, "pull requests", "/pulls", params),
        shapes.pullRequest.array(),
      )),
    );
  }
  return (found.find(({ state }) => state === "open") ?? found[0])?.number;
}

export async function lookAtPull(
  reader: Reader,
  origin: Origin,
  number: string,
): Promise<Look & { place: Place }> {
  const pr = await reader.get(
    call(origin, "pull request", path`/pulls/${number}`),
    shapes.pullRequest,
  );
  const pull = toPull(origin, pr);
  const state = toMergeState(pr);
  const change = (key: string, action: string, at: string | undefined): Sighting => ({
    key,
    at: timeOf(at),
    tell: (host) =>
      onPullChange(host, { ...origin, topic: "pull_request" }, action, toPullState(origin, pr)),
  });
  const said = (topic: string, remark: Remark): Sighting => ({
    key: `${remark.sort}:${remark.id}`,
    at: remark.at,
    tell: (host) => onRemark(host, { ...origin, topic }, pull, remark),
  });

  const { reviews, inline, comments } = await readRemarks(reader, origin, number);
  const remarks = [
    ...reviews.map((each) => said("pull_request_review", fromReview(each))),
    ...inline.map((each) => said("pull_request_review_comment", fromReviewComment(each))),
    ...comments.map((each) => said("issue_comment", fromComment(each))),
  ];
  return {
    sightings: [
      ...(state === "closed" ? [] : [change(`opened:${pr.draft}`, "opened", pr.created_at)]),
      // Asking is what makes GitHub work the state out, so the next poll has it.
      ...(state === "unknown"
        ? []
        : [change(`state:${state}`, state === "closed" ? "closed" : "synchronize", pr.updated_at)]),
      ...remarks.sort((a, b) => (a.at ?? 0) - (b.at ?? 0)),
    ],
    active: state === "unknown",
    place: { branch: pull.branch, fork: pull.fork, pr: number, sha: pull.sha, actor: pull.author },
  };
}

interface Said {
  reviews: shapes.Review[];
  inline: shapes.ReviewComment[];
  comments: shapes.IssueComment[];
}

/** Less the user's own review that is still a draft. */
export async function readRemarks(reader: Reader, origin: Origin, number: string): Promise<Said> {
  const reviews = await reader.list(
    call(origin, "reviews", path`/pulls/${number}/reviews`),
    shapes.review.array(),
  );
  const inline = await reader.list(
    call(origin, "review comments", path`/pulls/${number}/comments`),
    shapes.reviewComment.array(),
  );
  const comments = await reader.list(
    call(origin, "comments", path`/issues/${number}/comments`),
    shapes.issueComment.array(),
  );
  const drafts = new Set(
    reviews.filter((review) => review.state === "PENDING").map(({ id }) => id),
  );
  return {
    reviews: reviews.filter(({ id }) => !drafts.has(id)),
    inline: inline.filter((each) => !drafts.has(each.pull_request_review_id ?? "")),
    comments,
  };
}
