import type { Origin } from "../../../code-host/model.ts";
import { messageOf } from "../../../core/errors.ts";
import { formatDuration } from "../../../core/format.ts";
import { backoff, HOUR, MINUTE, SECOND, sleep } from "../../../core/time.ts";
import { path } from "../api.ts";
import type { GitHub } from "../context.ts";
import { originOf } from "../interpret.ts";
import { hasWorkingWebhook, lastDelivery } from "../last-delivery.ts";
import { repository } from "../shapes.ts";
import { type PollResult, pollChecks, pollPull, pollRuns } from "./activity.ts";
import { BudgetedReader, hourlyAllowance, storedBudget } from "./budgeted-reader.ts";
import { hasSnapshot, reportNew } from "./observations.ts";
import { findPull } from "./queries.ts";
import { findPollTargets, type PollTarget } from "./targets.ts";

/** Any commit may mean a new session or branch. This pause keeps a flood of commits cheap. */
const MIN_PAUSE_MS = SECOND / 4;

interface Schedule {
  /** Changes with the branches, which are then polled at once. */
  scopeKey: string;
  dueAt: number;
  failures: number;
}

/** The one poller, run by the host for all sessions. */
export async function poll(gh: GitHub): Promise<void> {
  const { config, ctx } = gh;
  const reader = BudgetedReader.of(gh);
  let schedules = new Map<string, Schedule>();
  while (!ctx.signal.aborted) {
    const changed = ctx.nextChange();
    const targets = findPollTargets(gh).filter(({ repo }) => !hasWorkingWebhook(gh, repo));
    const polled = targets.length > 0 && (await gh.service.hasToken()) ? targets : [];
    const next = new Map<string, Schedule>();
    for (const target of polled) {
      const scopeKey = JSON.stringify([[...target.branches.keys()], [...target.pulls]]);
      const last = schedules.get(target.repo);
      const due =
        (last?.scopeKey !== scopeKey || last.dueAt <= ctx.now()) && reader.resumesAt() <= ctx.now();
      const schedule = due
        ? {
            ...(await pollAndReschedule(gh, reader, target, last?.failures ?? 0, polled.length)),
            scopeKey,
          }
        : last;
      next.set(target.repo, schedule ?? { scopeKey, dueAt: 0, failures: 0 });
    }
    schedules = next;
    const dueAt = Math.max(
      reader.resumesAt(),
      Math.min(...[...next.values()].map((each) => each.dueAt)),
    );
    await changed(Math.min(dueAt - ctx.now(), Math.max(config.github.poll.interval_ms, SECOND)));
    await sleep(Math.min(MIN_PAUSE_MS, config.github.poll.active_interval_ms), ctx.signal);
  }
}

async function pollAndReschedule(
  gh: GitHub,
  reader: BudgetedReader,
  target: PollTarget,
  failures: number,
  repos: number,
): Promise<Omit<Schedule, "scopeKey">> {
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
  // Once half of the hour's share is gone, the rest is spread out, so that polling slows down
  // rather than stops.
  const share = hourlyAllowance(reader.budget);
  const pace = reader.budget.spent.length > share / 2 ? (reader.charged * repos * HOUR) / share : 0;
  return { dueAt: ctx.now() + Math.max(wait, pace), failures: problem ? failures + 1 : 0 };
}

/** Returns whether a result is due soon, as it is while CI is running. */
async function pollRepo(
  gh: GitHub,
  reader: BudgetedReader,
  { repo, branches, pulls }: PollTarget,
): Promise<boolean> {
  const found = await reader.get({ what: `poll ${repo}`, path: path`/repos/${repo}` }, repository);
  if (found.full_name.toLowerCase() !== repo)
    throw new Error(`${repo} is now ${found.full_name}. Update the remote's URL.`);
  const origin: Origin = { ...originOf(gh.api.host, found), indirect: true };
  // If a webhook worked until lately, what happened since is news that it missed.
  const sinceWebhook = lastDelivery(gh, repo) ?? Infinity;
  let expectsResult = false;
  const report = async (place: string, result: PollResult, newsAfter: number): Promise<void> => {
    expectsResult ||= result.expectsResult;
    await reportNew(gh, `${repo}:${place}`, result.observations, newsAfter);
  };
  const reportPull = async (number: string, newsAfter: number): Promise<void> => {
    const pull = await pollPull(reader, origin, number);
    await report(`pull:${number}`, pull, newsAfter);
    const checks = await pollChecks(reader, origin, pull.place.sha ?? "HEAD", pull.place);
    await report(`pull-checks:${number}`, checks, newsAfter);
  };

  const main = origin.defaultBranch;
  const allBranches = new Map(branches);
  if (main) allBranches.set(main, new Set([repo]));
  for (const [branch, headRepos] of allBranches) {
    const polledBefore = hasSnapshot(gh, `${repo}:runs:${branch}`);
    const number = branch === main ? undefined : await findPull(reader, origin, branch, headRepos);
    if (number) {
      // A pull request that appears on a branch that was polled before is new, with its comments.
      await reportPull(number, polledBefore ? 0 : sinceWebhook);
    } else {
      const checks = await pollChecks(reader, origin, `heads/${branch}`, { branch });
      await report(`checks:${branch}`, checks, sinceWebhook);
    }
    await report(`runs:${branch}`, await pollRuns(reader, origin, branch, headRepos), sinceWebhook);
  }
  for (const number of pulls) await reportPull(number, sinceWebhook);
  return expectsResult;
}

/** Lines for `status`, from what the host has stored. */
export function describePolling(gh: GitHub): string[] {
  const { ctx } = gh;
  const lines = findPollTargets(gh).map(({ repo, branches }) => {
    if (hasWorkingWebhook(gh, repo)) return `${repo}: its webhook works, so it is not polled`;
    const problem = ctx.storage.get<string>(`poll:problem:${repo}`);
    const polled = `polled (${[...branches.keys(), "the default branch"].join(", ")})`;
    return `${repo}: ${problem ?? polled}`;
  });
  if (lines.length === 0) return [];
  const budget = storedBudget(gh);
  const pause =
    budget.pausedUntil > ctx.now()
      ? `; GitHub asked for a pause of ${formatDuration(budget.pausedUntil - ctx.now())}`
      : "";
  return [
    ...lines,
    `polling used ${budget.spent.length} of its ${hourlyAllowance(budget)} requests an ` +
      `hour${pause}`,
  ];
}
