import type { Config } from "../../config/schema.ts";
import type { RepoAudience } from "../../core/event.ts";
import type { SourceContext, Transaction } from "../../core/source.ts";
import { DAY } from "../../core/time.ts";
import type { Api } from "./api.ts";

/** How long facts about runs and pull requests are remembered. A run can be run again for 30 days. */
export const MEMORY_MS = 30 * DAY;

export interface GitHub {
  config: Config;
  api: Api;
  ctx: SourceContext;
}

/** `GitHub` inside a commit. */
export interface Committing extends GitHub {
  tx: Transaction;
}

/** The repository that news is about, and how the news came. */
export interface Origin extends Pick<RepoAudience, "host" | "repo" | "defaultBranch" | "topic" | "indirect"> {
  repoId?: string;
}

export function audience({ repoId: _id, ...origin }: Origin, details: Partial<RepoAudience> = {}): RepoAudience {
  return { ...origin, ...details, type: "repo" };
}

/** A storage or deduplication key. GitHub's names ignore letter case. */
export function keyOf(sort: string, { repo }: Pick<Origin, "repo">, ...parts: (string | number | undefined)[]): string {
  return [sort, repo.toLowerCase(), ...parts].join(":");
}

/** The fork that a head lives in. GitHub sends null for a deleted one. */
export function forkOf(
  origin: Origin,
  head: { id?: string; full_name?: string } | null | undefined,
): string | undefined {
  if (head === null) return "(deleted fork)";
  if (head?.full_name) return head.full_name.toLowerCase() === origin.repo.toLowerCase() ? undefined : head.full_name;
  return head?.id && origin.repoId && head.id !== origin.repoId ? "(a fork)" : undefined;
}
