// The requests that the poller and watches share.
import { z } from "zod";
import type { Origin } from "../../../code-host/model.ts";
import { codeOf } from "../../../core/errors.ts";
import { type Call, path } from "../api.ts";
import * as shapes from "../shapes.ts";
import type { BudgetedReader } from "./budgeted-reader.ts";

export const runList = z.object({ workflow_runs: shapes.workflowRun.array() });
export const combinedStatus = z.object({ sha: z.string(), statuses: shapes.commitStatus.array() });
const checkList = z
  .object({ check_runs: shapes.checkRun.array() })
  .transform(({ check_runs }) => check_runs);

/** A GET of `subpath`, below the repository's own path. */
export function repoCall(
  { repo }: Origin,
  what: string,
  subpath: string,
  params?: Call["params"],
): Call {
  return { what: `poll the ${what} of ${repo}`, path: path`/repos/${repo}` + subpath, params };
}

/** Undefined if the token may not read it. A fine-grained token can never read checks. */
export async function ifAllowed<T>(answer: Promise<T>): Promise<T | undefined> {
  try {
    return await answer;
  } catch (error) {
    if (["forbidden", "not_found", "bad_request"].includes(codeOf(error) ?? "")) return undefined;
    throw error;
  }
}

/** Empty if the token may not read checks. */
export async function readChecks(
  reader: BudgetedReader,
  origin: Origin,
  ref: string,
): Promise<shapes.CheckRun[]> {
  const call = repoCall(origin, "checks", path`/commits/${ref}/check-runs`);
  return (await ifAllowed(reader.list(call, checkList))) ?? [];
}

/** The latest pull request from a branch, whether open or not, so that its merge is seen. */
export async function findPull(
  reader: BudgetedReader,
  origin: Origin,
  branch: string,
  headRepos: Set<string>,
): Promise<string | undefined> {
  const found: shapes.PullRequest[] = [];
  for (const owner of new Set([...headRepos].map((repo) => repo.split("/")[0]))) {
    const params = { state: "all", head: `${owner}:${branch}`, per_page: 5 };
    const call = repoCall(origin, "pull requests", "/pulls", params);
    found.push(...(await reader.get(call, shapes.pullRequest.array())));
  }
  return (found.find(({ state }) => state === "open") ?? found[0])?.number;
}

export function readReviews(
  reader: BudgetedReader,
  origin: Origin,
  number: string,
): Promise<shapes.Review[]> {
  const call = repoCall(origin, "reviews", path`/pulls/${number}/reviews`);
  return reader.list(call, shapes.review.array());
}

interface PullRemarks {
  reviews: shapes.Review[];
  inline: shapes.ReviewComment[];
  comments: shapes.IssueComment[];
}

/** Leaves out the user's own review while it is still a draft, and the comments in it. */
export async function readRemarks(
  reader: BudgetedReader,
  origin: Origin,
  number: string,
): Promise<PullRemarks> {
  const reviews = await readReviews(reader, origin, number);
  const inline = await reader.list(
    repoCall(origin, "review comments", path`/pulls/${number}/comments`),
    shapes.reviewComment.array(),
  );
  const comments = await reader.list(
    repoCall(origin, "comments", path`/issues/${number}/comments`),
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
