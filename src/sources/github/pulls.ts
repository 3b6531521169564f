import type { RepoAudience } from "../../core/event.ts";
import type { Storage, Transaction } from "../../core/source.ts";
import { path } from "./api.ts";
import { audience, forkOf, type GitHub, keyOf, MEMORY_MS, type Origin } from "./context.ts";
import { type PullRequest, pullRequest } from "./shapes.ts";
import { isTrustedAssociation } from "./trust.ts";

/** What is known of a pull request. A conversation comment does not name its branch, so this is remembered. */
export interface Pull {
  number: string;
  /** Absent where it may be a stranger's words. */
  title?: string;
  url?: string;
  author?: string;
  branch?: string;
  base?: string;
  sha?: string;
  fork?: string;
}

export function toPull(origin: Origin, pr: PullRequest): Pull {
  const fork = pr.head && forkOf(origin, pr.head.repo);
  const vouched = (pr.head && !fork) || isTrustedAssociation(pr.author_association);
  return {
    number: pr.number,
    title: vouched ? pr.title : undefined,
    url: pr.html_url,
    author: pr.user?.login,
    branch: pr.head?.ref,
    base: pr.base?.ref,
    sha: pr.head?.sha,
    fork,
  };
}

export function knownPull(storage: Storage, origin: Origin, number: string): Pull | undefined {
  return storage.get<Pull>(keyOf("pull", origin, number));
}

/** Adds to what is known, and returns the sum. */
export function rememberPull(tx: Transaction, origin: Origin, pull: Pull): Pull {
  const given = Object.entries(pull).filter(([, value]) => value !== undefined);
  const sum = { ...knownPull(tx, origin, pull.number), ...Object.fromEntries(given) } as Pull;
  tx.set(keyOf("pull", origin, pull.number), sum, MEMORY_MS);
  return sum;
}

export function fetchPull({ api, ctx }: GitHub, { repo }: Origin, number: string): Promise<PullRequest> {
  return api.request(
    { what: `read ${repo}#${number}`, path: path`/repos/${repo}/pulls/${number}`, signal: ctx.signal },
    pullRequest,
  );
}

export function pullAudience(origin: Origin, { number, branch, sha, fork, author }: Pull): RepoAudience {
  return audience(origin, { pr: number, branch, sha, fork, author });
}
