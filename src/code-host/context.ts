import type { Config } from "../config/schema.ts";
import type { RepoAudience } from "../core/event.ts";
import type { SourceContext } from "../core/source-context.ts";
import type { Transaction } from "../core/storage.ts";
import { DAY } from "../core/time.ts";
import type { LogCache } from "./logs/cache.ts";
import type { Job, MergeState, Origin, Pull, Remark, Run, RunTarget, Target } from "./model.ts";
import type { PollSubscription } from "./poll-subscriptions.ts";

/** How long facts about runs and pull requests are remembered. A run can be run again for 30 days. */
export const MEMORY_MS = 30 * DAY;

/** The questions that the rules put to a code host's API. */
export interface Service {
  /** Its name, for messages. */
  name: string;
  /** Its web address, such as `github.com`. */
  host: string;
  /** Its repositories may lie in groups within groups. */
  nests?: boolean;
  /** False only when there is known to be no token. It never waits. */
  mayHaveToken(): boolean;
  hasToken(): Promise<boolean>;
  run(origin: Origin, id: string, signal: AbortSignal): Promise<Run>;
  /** The jobs of one attempt, or of the latest. */
  jobs(repo: string, run: { id: string; attempt?: number }, signal: AbortSignal): Promise<Job[]>;
  /** The id of the run that a job belongs to, and which attempt of it. */
  runOfJob(repo: string, job: string, signal: AbortSignal): Promise<RunTarget>;
  /** The latest run of each workflow at a commit. */
  runsAt(origin: Origin, sha: string, signal: AbortSignal): Promise<Run[]>;
  /** Rejects with `not_found` if there is no log yet, and with `gone` if there is none any more. */
  log(repo: string, job: Job, signal: AbortSignal): Promise<AsyncIterable<Uint8Array>>;
  /** One line each. */
  annotations(repo: string, job: Job, signal: AbortSignal): Promise<string[]>;
  rerun(run: RunTarget, failedOnly: boolean, signal: AbortSignal): Promise<void>;
  /** What the path of an address on its web host names. */
  parsePath(path: string): Target | undefined;
  pull(
    origin: Origin,
    number: string,
    signal: AbortSignal,
  ): Promise<{ pull: Pull; state: MergeState }>;
  /** The open pull requests into or from a branch. */
  pullsOf(origin: Origin, branch: string, signal: AbortSignal): Promise<Pull[]>;
  canWrite(origin: Origin, remark: Remark, signal: AbortSignal): Promise<boolean>;
}

export interface CodeHost {
  config: Config;
  trust: Config["github"]["trust"];
  service: Service;
  logs: LogCache;
  ctx: SourceContext;
  /** Asks for what a watch waits on, and returns how to note the answers. Without it, only webhooks bring news. */
  pollOnce?(interest: PollSubscription): Promise<(tx: Transaction) => void>;
}

/** A code host inside a commit. */
export interface Committing extends CodeHost {
  tx: Transaction;
}

export function audience(
  { host, repo, defaultBranch, topic, indirect }: Origin,
  details: Partial<RepoAudience> = {},
): RepoAudience {
  return { type: "repo", host, repo, defaultBranch, topic, indirect, ...details };
}

/** A storage or deduplication key. Repository names ignore letter case. */
export function keyOf(
  sort: string,
  { repo }: Pick<Origin, "repo">,
  ...parts: (string | number | undefined)[]
): string {
  return [sort, repo.toLowerCase(), ...parts].join(":");
}

/** A number as text that sorts as the number does. */
export function sortable(number: string | number): string {
  return String(number).padStart(20, "0");
}
