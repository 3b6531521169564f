import { includesName } from "../core/compare.ts";
import type { Audience, ChannelAudience, RepoAudience, SessionAudience } from "../core/event.ts";
import { accepts, isMainBranch } from "../core/filter.ts";
import { safeName } from "../core/safe-text.ts";
import { channelsOf, type Scope, type Session } from "../core/session.ts";

export interface Candidate {
  session: Session;
  scope: Scope;
  hasBranch(branch: string): boolean;
}

export interface Choice {
  takers: Session[];
  /** Why these take it, or why nobody does. */
  why: string;
}

/** Picks the sessions that get an event. */
export function choose(to: Audience, all: Candidate[]): Choice {
  if (to.type === "session") return chooseSession(to, all);
  const candidates = all.filter(({ session }) => !session.headless);
  if (candidates.length === 0) return { takers: [], why: "no session is running" };
  return to.type === "repo" ? chooseForRepo(to, candidates) : chooseForChannel(to, candidates);
}

function chooseSession({ session: id, dir }: SessionAudience, all: Candidate[]): Choice {
  const named = all.find(({ session }) => session.id === id);
  if (named) return { takers: [named.session], why: "it is addressed to it" };
  const heirs = best(all.filter(({ session }) => session.dir === dir && !session.headless));
  return { takers: heirs, why: "the session it is addressed to is not running" };
}

function chooseForChannel(
  { channel, from, only, fallbackAgent, prefer, one }: ChannelAudience,
  all: Candidate[],
): Choice {
  const others = all.filter(({ session }) => session.agent !== from);
  const isIn = ({ session }: Candidate): boolean =>
    only
      ? session.agent === only
      : [...channelsOf(session), session.agent].includes(channel) ||
        session.agent === fallbackAgent;
  const joined = others.filter(isIn);
  if (joined.length > 0)
    return {
      takers: one ? best(joined) : joined.map(({ session }) => session),
      why: `it is in ${safeName(channel)}`,
    };
  if (only) return { takers: [], why: `the agent ${safeName(only)} is not running` };
  const fallsBack = fallbackAgent === undefined && !all.some(isIn);
  const preferred = others.filter(({ session }) => session.agent === prefer);
  const takers = fallsBack
    ? best(
        preferred.length > 0 ? preferred : others.filter(({ session }) => session.filter.catchAll),
      )
    : [];
  return {
    takers,
    why: `no ${from && others.length < all.length ? "other " : ""}session joined ${safeName(channel)}`,
  };
}

function chooseForRepo(to: RepoAudience, all: Candidate[]): Choice {
  const candidates = all.filter(({ session }) => accepts(session.filter, to));
  const inRepo = candidates.filter((each) => has(each, to, to.repo) || has(each, to, to.fork));
  const tiers: [Candidate[], string][] = [
    [inRepo.filter((each) => isOnBranch(each, to)), "it is on that branch"],
    [inRepo.filter((each) => isConcerned(each, to)), "it is in that repository"],
    [
      candidates.filter(
        ({ session, scope }) =>
          !to.indirect && session.filter.catchAll && scope.remotes.length === 0,
      ),
      "it is a catch-all session",
    ],
  ];
  for (const [tier, why] of tiers) if (tier.length > 0) return { takers: best(tier), why };

  if (inRepo.length > 0) {
    const branch = to.branch
      ? `branch ${safeName(to.branch)}${to.fork ? " of a fork" : ""}`
      : "its branch";
    return {
      takers: [],
      why: `${branch} is in no session's checkout, and its author is not listed with --author`,
    };
  }
  if (all.some((each) => has(each, to, to.repo)))
    return { takers: [], why: "the sessions' filters turn it away" };
  return { takers: [], why: `no session is in ${safeName(to.repo)}` };
}

function has({ scope }: Candidate, { host }: RepoAudience, repo: string | undefined): boolean {
  const wanted = repo?.toLowerCase();
  return scope.remotes.some((remote) => remote.repo === wanted && (remote.host ?? host) === host);
}

function isOnBranch(candidate: Candidate, to: RepoAudience): boolean {
  const { branch, sha, pr } = candidate.scope;
  if ((sha && sha === to.sha) || (pr && pr === to.pr)) return true;
  // A branch name means something only in the repository that it lives in.
  return branch !== undefined && branch === to.branch && has(candidate, to, to.fork ?? to.repo);
}

function isConcerned(candidate: Candidate, to: RepoAudience): boolean {
  const { authors, mainBranches } = candidate.session.filter;
  if (includesName(authors, to.author) || isMainBranch(mainBranches, to)) return true;
  // With no branch to go by, only a list of authors can tell that it is a teammate's.
  if (to.branch === undefined) return !to.fork && (to.author === undefined || authors.length === 0);
  return (
    has(candidate, to, to.fork ?? to.repo) &&
    (candidate.scope.tracks === to.branch || candidate.hasBranch(to.branch))
  );
}

/** Among equals: one that listens, then one that has confirmed, then one that is not over HTTP, then the most recently active. */
function best(candidates: Candidate[]): Session[] {
  return candidates
    .map(({ session }) => session)
    .sort(
      (a, b) =>
        +b.listens - +a.listens ||
        +b.confirmed - +a.confirmed ||
        +!b.remote - +!a.remote ||
        b.activeAt - a.activeAt,
    )
    .slice(0, 1);
}
