import type { Origin } from "../../../code-host/model.ts";
import { messageOf } from "../../../core/errors.ts";
import { formatDuration } from "../../../core/format.ts";
import { backoff, HOUR, MINUTE, SECOND, sleep } from "../../../core/time.ts";
import { path } from "../api.ts";
import type { GitHub } from "../context.ts";
import { hasWorkingWebhook, lastDelivery } from "../hooks/health.ts";
import { originOf } from "../interpret.ts";
import { repository } from "../shapes.ts";
import { findPull, type Look, lookAtChecks, lookAtPull, lookAtRuns } from "./look.ts";
import { allowance, Reader, storedBudget } from "./reader.ts";
import { hasSnapshot, tellNew } from "./sightings.ts";
import { findTargets, type Target } from "./targets.ts";

/** Any change in the log may be a new session or branch. This keeps a flood of them from being work. */
const LEAST_PAUSE_MS = SECOND / 4;

interface Schedule {
  /** Changes with the branches, which are then polled at once. */
  shape: string;
  dueAt: number;
  failures: number;
}

/** The one poller, run by the host for all sessions. */
export async function poll(gh: GitHub): Promise<void> {
  const { config, ctx } = gh;
  const reader = Reader.of(gh);
  let schedules = new Map<string, Schedule>();
  while (!ctx.signal.aborted) {
    const changed = ctx.nextChange();
    const targets = findTargets(gh).filter(({ repo }) => !hasWorkingWebhook(gh, repo));
    const polled = targets.length > 0 && (await gh.service.hasToken()) ? targets : [];
    const next = new Map<string, Schedule>();
    for (const target of polled) {
      const shape = JSON.stringify([[...target.branches.keys()], [...target.pulls]]);
      const last = schedules.get(target.repo);
      const due =
        (last?.shape !== shape || last.dueAt <= ctx.now()) && reader.resumesAt() <= ctx.now();
      const schedule = due
        ? { ...(await round(gh, reader, target, last?.failures ?? 0, polled.length)), shape }
        : last;
      next.set(target.repo, schedule ?? { shape, dueAt: 0, failures: 0 });
    }
    schedules = next;
    const dueAt = Math.max(
      reader.resumesAt(),
      Math.min(...[...next.values()].map((each) => each.dueAt)),
    );
    await changed(Math.min(dueAt - ctx.now(), Math.max(config.github.poll.interval_ms, SECOND)));
    await sleep(Math.min(LEAST_PAUSE_MS, config.github.poll.active_interval_ms), ctx.signal);
  }
}

async function round(
  gh: GitHub,
  reader: Reader,
  target: Target,
  failures: number,
  repos: number,
): Promise<Omit<Schedule, "shape">> {
  const { config, ctx } = gh;
  const { interval_ms, active_interval_ms } = config.github.poll;
  const problemKey = `poll:problem:${target.repo}`;
  reader.charged = 0;
  let problem: string | undefined;
  let wait: number;
  try {
    wait = (await pollRepo(gh, reader, target)) ? active_interval_ms : interval_ms;
  } catch (error) {
    problem = messageOf(error);
    wait = backoff(failures, interval_ms, 10 * MINUTE);
  }
  if (ctx.signal.aborted) return { dueAt: Infinity, failures };
  if (reader.charged > 0) await reader.save();
  if (problem !== ctx.storage.get(problemKey)) {
    if (problem) ctx.log.warn(problem);
    await ctx.update((tx) => (problem ? tx.set(problemKey, problem, HOUR) : tx.delete(problemKey)));
  }
  // Once half of the hour's share is gone, the rest is spread out, so that polling slows down rather than stops.
  const share = allowance(reader.budget);
  const pace = reader.budget.spent.length > share / 2 ? (reader.charged * repos * HOUR) / share : 0;
  return { dueAt: ctx.now() + Math.max(wait, pace), failures: problem ? failures + 1 : 0 };
}

/** Says whether CI is running. */
async function pollRepo(
  gh: GitHub,
  reader: Reader,
  { repo, branches, pulls }: Target,
): Promise<boolean> {
  const found = await reader.get({ what: `poll ${repo}`, path: path`/repos/${repo}` }, repository);
  if (found.full_name.toLowerCase() !== repo)
    throw new Error(`${repo} is now ${found.full_name}. Update the remote's URL.`);
  const origin: Origin = { ...originOf(gh.api.host, found), indirect: true };
  // If a webhook worked until lately, what happened since is news that it missed.
  const sinceWebhook = lastDelivery(gh, repo) ?? Infinity;
  let active = false;
  const tell = async (place: string, look: Look, newsAfter: number): Promise<void> => {
    active ||= look.active;
    await tellNew(gh, `${repo}:${place}`, look.sightings, newsAfter);
  };
  const pollPull = async (number: string, newsAfter: number): Promise<void> => {
    const look = await lookAtPull(reader, origin, number);
    await tell(`pull:${number}`, look, newsAfter);
    await tell(
      `pull-checks:${number}`,
      await lookAtChecks(reader, origin, look.place.sha ?? "HEAD", look.place),
      newsAfter,
    );
  };

  const main = origin.defaultBranch;
  for (const [branch, homes] of new Map([
    ...branches,
    ...(main ? [[main, new Set([repo])] as const] : []),
  ])) {
    const polledBefore = hasSnapshot(gh, `${repo}:runs:${branch}`);
    const number = branch === main ? undefined : await findPull(reader, origin, branch, homes);
    // A pull request that appears on a branch that is being polled is new, with all that has been said on it.
    if (number) await pollPull(number, polledBefore ? 0 : sinceWebhook);
    else
      await tell(
        `checks:${branch}`,
        await lookAtChecks(reader, origin, `heads/${branch}`, { branch }),
        sinceWebhook,
      );
    await tell(`runs:${branch}`, await lookAtRuns(reader, origin, branch, homes), sinceWebhook);
  }
  for (const number of pulls) await pollPull(number, sinceWebhook);
  return active;
}

/** Lines for `status`, from what the host has stored. */
export function describePolling(gh: GitHub): string[] {
  const { ctx } = gh;
  const lines = findTargets(gh).map(({ repo, branches }) => {
    if (hasWorkingWebhook(gh, repo)) return `${repo}: its webhook works, so it is not polled`;
    return `${repo}: ${ctx.storage.get<string>(`poll:problem:${repo}`) ?? `polled (${[...branches.keys(), "the default branch"].join(", ")})`}`;
  });
  if (lines.length === 0) return [];
  const budget = storedBudget(gh);
  const pause =
    budget.pausedUntil > ctx.now()
      ? `; GitHub asked for a pause of ${formatDuration(budget.pausedUntil - ctx.now())}`
      : "";
  return [
    ...lines,
    `polling used ${budget.spent.length} of its ${allowance(budget)} requests an hour${pause}`,
  ];
}
