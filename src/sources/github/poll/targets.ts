import { isOnHost } from "../../../code-host/repos.ts";
import { allowsRepo } from "../../../core/filter.ts";
import type { GitHub } from "../context.ts";

/** What is polled in one repository, beside its default branch. */
export interface PollTarget {
  repo: string;
  /** Each branch, with the repositories that it may live in: this one, or the user's fork of it. */
  branches: Map<string, Set<string>>;
  /** Pull requests that were checked out by number. */
  pulls: Set<string>;
}

const MAX_REPOS = 50;

/** One list for all sessions, so that two on one branch cost no more than one. */
export function findPollTargets({ api, config, ctx }: GitHub): PollTarget[] {
  const targets = new Map<string, PollTarget>();
  const target = (name: string): PollTarget => {
    const repo = name.toLowerCase();
    const found = targets.get(repo) ?? { repo, branches: new Map(), pulls: new Set() };
    targets.set(repo, found);
    return found;
  };

  for (const { session, scope } of ctx.sessions()) {
    if (session.headless) continue;
    const repos = scope.remotes
      .filter((remote) => isOnHost(remote, api.host))
      .map(({ repo }) => repo);
    for (const repo of repos.filter((each) => allowsRepo(session.filter.repos, each))) {
      const { branches, pulls } = target(repo);
      for (const branch of [scope.branch ?? [], scope.tracks ?? []].flat()) {
        branches.set(branch, new Set([...(branches.get(branch) ?? []), ...repos]));
      }
      if (scope.pr) pulls.add(scope.pr);
    }
    session.filter.watchRepos.forEach(target);
  }
  config.github.watch_repos.forEach(target);
  return [...targets.values()].slice(0, MAX_REPOS);
}
