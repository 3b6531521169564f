import { codeOf, messageOf } from "../core/errors.ts";
import type { Storage } from "../core/storage.ts";
import { backoff, MINUTE, SECOND, sleep } from "../core/time.ts";
import { type CodeHost, keyOf } from "./context.ts";
import type { Origin } from "./model.ts";

/** What a watch waits on. The host polls for it, once for all the watches that ask the same. */
export interface PollSubscription {
  repo: string;
  about: "run" | "branch" | "checks" | "pull" | "reviews" | "comments";
  /** A run's id, a branch, or a pull request's number. */
  subject: string;
}

export interface WatchSubscription extends PollSubscription {
  watch: string;
  /** Set by the first look after the watch began. */
  looked?: boolean;
  /** Why looking again would not help. */
  refusal?: string;
}

/** A watch renews its interest, so that one whose process was killed is not polled for ever. */
export const SUBSCRIPTION_MS = 5 * MINUTE;
const LEAST_PAUSE_MS = SECOND / 20;
const FINAL = ["not_found", "forbidden", "unauthenticated", "bad_request"];

export function subscriptionKey({ repo, subject, watch }: WatchSubscription): string {
  return keyOf("interest", { repo }, subject, watch);
}

export function hasSubscription(
  storage: Storage,
  origin: Pick<Origin, "repo">,
  subject: string,
): boolean {
  return storage.list(keyOf("interest", origin, subject, "")).length > 0;
}

/** Looks at once for a new watch, and then at the poller's pace. `only` names the one watch to serve. */
export async function pollSubscriptions(host: CodeHost, only?: string): Promise<void> {
  const { config, ctx, service } = host;
  const { enabled, interval_ms, active_interval_ms } = config.github.poll;
  let schedule = new Map<string, { dueAt: number; failures: number }>();
  while (!ctx.signal.aborted) {
    const changed = ctx.nextChange();
    const groups = new Map<string, WatchSubscription[]>();
    for (const each of ctx.storage
      .list<WatchSubscription>("interest:")
      .filter(({ watch }) => watch === (only ?? watch))) {
      const key = keyOf(each.about, each, each.subject);
      groups.set(key, [...(groups.get(key) ?? []), each]);
    }
    const last = schedule;
    schedule = new Map();
    for (const [key, group] of groups) {
      let { dueAt, failures } = last.get(key) ?? { dueAt: 0, failures: 0 };
      const [interest] = group;
      const isNew = failures === 0 && group.some(({ looked }) => !looked);
      if (interest && (isNew || dueAt <= ctx.now())) {
        failures = (await lookOnce(host, interest, group)) ? 0 : failures + 1;
        const pause = ["run", "branch", "checks"].includes(interest.about)
          ? active_interval_ms
          : interval_ms;
        const again = (enabled || only || failures > 0) && (await service.hasToken());
        dueAt = again ? ctx.now() + backoff(failures, pause, 10 * MINUTE) : Infinity;
      }
      schedule.set(key, { dueAt, failures });
    }
    await changed(Math.min(...[...schedule.values()].map(({ dueAt }) => dueAt)) - ctx.now());
    await sleep(LEAST_PAUSE_MS, ctx.signal);
  }
}

async function lookOnce(
  { ctx, service, pollOnce: look }: CodeHost,
  interest: PollSubscription,
  group: WatchSubscription[],
): Promise<boolean> {
  let note: Awaited<ReturnType<NonNullable<typeof look>>> | undefined;
  let refusal: string | undefined;
  try {
    if (await service.hasToken()) note = await look?.(interest);
  } catch (error) {
    if (FINAL.includes(codeOf(error) ?? "")) refusal = messageOf(error);
    else {
      if (!ctx.signal.aborted) ctx.log.warn("a watch has to wait", error);
      return false;
    }
  }
  await ctx.update((tx) => {
    note?.(tx);
    for (const each of group)
      if (tx.get(subscriptionKey(each)) && (refusal || !each.looked))
        tx.set(subscriptionKey(each), { ...each, looked: true, refusal }, SUBSCRIPTION_MS);
  });
  return true;
}
