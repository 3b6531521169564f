// The fields that el reads of GitLab's objects, and what they are in el's own words.
import { z } from "zod";
import type { Job, MergeState, Origin } from "../../code-host/model.ts";
import type { PullState } from "../../code-host/pull-changes.ts";
import { id, maybe, text, timeOf } from "../../code-host/shapes.ts";

export const user = z.object({ id: maybe(id), username: z.string() });
export const project = z.object({
  id: maybe(id),
  path_with_namespace: z.string(),
  web_url: text,
  default_branch: text,
});

/** Webhooks and the API name some of these differently. */
export const mergeRequest = z.object({
  iid: id,
  title: text,
  url: text,
  web_url: text,
  state: text,
  draft: maybe(z.boolean()),
  source_branch: text,
  target_branch: text,
  source_project_id: maybe(id),
  target_project_id: maybe(id),
  source: maybe(z.object({ path_with_namespace: text })),
  last_commit: maybe(z.object({ id: z.string() })),
  sha: text,
  author: maybe(user),
  author_id: maybe(id),
  merge_status: text,
  detailed_merge_status: text,
  has_conflicts: maybe(z.boolean()),
  updated_at: text,
});

export const job = z.object({
  id,
  name: z.string(),
  stage: text,
  status: z.string(),
  allow_failure: maybe(z.boolean()),
  pipeline: maybe(z.object({ id })),
});
export const pipeline = z.object({
  id,
  name: text,
  ref: text,
  tag: maybe(z.boolean()),
  sha: text,
  status: z.string(),
  source: text,
  url: text,
  web_url: text,
  created_at: text,
});

export type MergeRequest = z.output<typeof mergeRequest>;

const CONCLUSIONS: Record<string, string> = {
  failed: "failure",
  success: "success",
  canceled: "cancelled",
  skipped: "skipped",
};

/** Undefined while it has not ended. */
export function conclusionOf(status: string): string | undefined {
  return Object.hasOwn(CONCLUSIONS, status) ? CONCLUSIONS[status] : undefined;
}

export function toJob({ id, name, status, allow_failure }: z.output<typeof job>): Job {
  return {
    id,
    name,
    conclusion: status === "failed" && allow_failure ? "allowed_failure" : conclusionOf(status),
    steps: [],
  };
}

/** A fork's own project hears of its pipelines too, and there they are its own. */
export function forkOf(
  origin: Origin,
  { source_project_id, target_project_id, source }: MergeRequest,
): string | undefined {
  return source_project_id === (origin.repoId ?? target_project_id)
    ? undefined
    : (source?.path_with_namespace ?? "(a fork)");
}

const UNKNOWN = [
  "checking",
  "unchecked",
  "preparing",
  "approvals_syncing",
  "cannot_be_merged_recheck",
];

function toMergeState({
  state,
  merge_status,
  detailed_merge_status: detail = merge_status ?? "unchecked",
  has_conflicts,
}: MergeRequest): MergeState {
  if (state === "closed" || state === "merged") return "closed";
  if (UNKNOWN.includes(detail)) return "unknown";
  // The detail names only the first obstacle, which may be another.
  if (
    detail === "conflict" ||
    detail === "broken_status" ||
    (has_conflicts ?? merge_status === "cannot_be_merged")
  )
    return "conflict";
  return detail === "need_rebase"
    ? "behind"
    : ["mergeable", "can_be_merged"].includes(detail)
      ? "clean"
      : "blocked";
}

/** A webhook gives its author's name only when the author is who acted. */
export function toPullState(
  origin: Origin,
  mr: MergeRequest,
  actor?: z.output<typeof user>,
): PullState {
  const fork = forkOf(origin, mr);
  const sha = mr.last_commit?.id ?? mr.sha;
  const author =
    mr.author?.username ??
    (mr.author_id && mr.author_id === actor?.id ? actor.username : undefined);
  return {
    pull: {
      number: mr.iid,
      title: fork ? undefined : mr.title,
      url: mr.web_url ?? mr.url,
      author,
      branch: mr.source_branch,
      base: mr.target_branch,
      sha,
      fork,
    },
    fact: {
      sha,
      state: mr.state === "merged" || mr.state === "closed" ? mr.state : "open",
      at: timeOf(mr.updated_at),
    },
    merge: toMergeState(mr),
    draft: mr.draft === true,
  };
}
