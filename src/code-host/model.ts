// What every code host has. A source converts its payloads to these types, and the code in this
// folder does the rest.
import type { RepoAudience } from "../core/event.ts";

/** The repository that an update is about, and how the update arrived. */
export interface Origin
  extends Pick<RepoAudience, "host" | "repo" | "defaultBranch" | "topic" | "indirect"> {
  repoId?: string;
  /** The character between a repository and a pull request's number, if it is not `#`. */
  sigil?: string;
}

/** One attempt of a workflow run or pipeline, or one result of an outside CI service. */
export interface Run {
  id: string;
  attempt: number;
  /** Runs with the same one supersede each other. */
  workflowId: string;
  workflow: string;
  /** Set for a result of an outside service, which has no jobs or logs at the code host. */
  outside?: { sort: "check" | "status"; says?: string };
  branch?: string;
  fork?: string;
  sha?: string;
  /** The first line of the commit's message. Absent for a fork, where it may be a stranger's. */
  message?: string;
  url: string;
  actor?: string;
  pr?: string;
  createdAt?: number;
  /**
   * `success`, `failure`, `timed_out`, `startup_failure`, `cancelled` and the like. Absent until it
   * ends.
   */
  conclusion?: string;
}

export interface Job {
  id: string;
  name: string;
  conclusion?: string;
  /** The steps that failed. */
  steps: string[];
  /** Where its annotations are kept. */
  checkId?: string;
}

/** What a caller names: a run, one job, or the runs of a pull request's head. */
export type Target = RunTarget | { repo: string; job: string } | { repo: string; pr: string };

export interface RunTarget {
  repo: string;
  id: string;
  attempt?: number;
  job?: string;
}

export type MergeState = "conflict" | "behind" | "blocked" | "clean" | "closed" | "unknown";

/** What is known of a pull request. */
export interface Pull {
  number: string;
  /** Absent if an untrusted author may have written it. */
  title?: string;
  url?: string;
  author?: string;
  branch?: string;
  base?: string;
  sha?: string;
  fork?: string;
}

/** A comment, review, reopened thread or reaction on a pull request. */
export interface Remark {
  sort: "comment" | "review" | "review_comment" | "reopened" | "reaction";
  /** Unique within its sort. */
  id: string;
  /** Who wrote `body`. */
  author?: string;
  authorId?: string;
  /** The code host itself calls the author an owner, member or collaborator. */
  isMember: boolean;
  isBot: boolean;
  body: string;
  url?: string;
  /** A review's verdict: `approved`, `changes_requested` or `commented`. */
  state?: string;
  thread?: string;
  /** It continues a thread. */
  isReply?: boolean;
  file?: string;
  lines?: string;
  reopenedBy?: string;
  /** When it was written, by the code host's clock. */
  at?: number;
  /** How many of each reaction it has. */
  reactions?: Record<string, number>;
}

/** What a watch waits for. The host polls once for all the watches that wait for the same. */
export interface PollSubscription {
  repo: string;
  about: "run" | "branch" | "checks" | "pull" | "reviews" | "comments";
  /** A run's id, a branch, or a pull request's number. */
  subject: string;
}

export function isFailure(conclusion: string | undefined): boolean {
  return ["failure", "timed_out", "startup_failure"].includes(conclusion ?? "");
}
