import { includesName } from "./compare.ts";
import type { RepoAudience } from "./event.ts";
import type { Filter } from "./session.ts";

/**
 * Whether `owner/name` is in a list of such names and `owner/*` patterns. An empty list has every
 * repository.
 */
export function allowsRepo(repos: readonly string[], repo: string): boolean {
  const inGroup = (pattern: string): boolean =>
    pattern.endsWith("/*") && repo.toLowerCase().startsWith(pattern.slice(0, -1).toLowerCase());
  return repos.length === 0 || includesName(repos, repo) || repos.some(inGroup);
}

export function accepts({ repos, topics, optIns }: Filter, to: RepoAudience): boolean {
  return (
    allowsRepo(repos, to.repo) &&
    (topics.length === 0 || to.topic === undefined || topics.includes(to.topic)) &&
    (to.optIn === undefined || optIns.includes(to.optIn))
  );
}

/** A fork's `main` is not one. */
export function isMainBranch(mainBranches: readonly string[], to: RepoAudience): boolean {
  return (
    !to.fork &&
    to.branch !== undefined &&
    (to.branch === to.defaultBranch || mainBranches.includes(to.branch))
  );
}
