import type { CodeHost } from "../../code-host/context.ts";
import {
  type PollSubscription,
  SUBSCRIPTION_MS,
  subscriptionKey,
  type WatchSubscription,
} from "../../code-host/poll-subscriptions.ts";
import { hostOfRepo } from "../../code-host/targets.ts";
import { ElError } from "../../core/errors.ts";
import { allowsRepo } from "../../core/filter.ts";
import { safeName } from "../../core/safe-text.ts";
import { sleep } from "../../core/time.ts";
import { readCheckout } from "../../git/checkout.ts";
import type { Result, Watching } from "./kind.ts";

const LEAST_PAUSE_MS = 20;

/** The code host and the repository that a watch means: the one that it names, else the project's. */
export async function locate(
  watching: Watching,
  given: string | undefined,
  hostName?: string,
): Promise<{ host: CodeHost; repo: string }> {
  const { remotes } = await readCheckout(watching.dir);
  const repo = given ?? remotes[0]?.repo;
  if (!repo || !/^[\w.-]+(\/[\w.-]+)+$/.test(repo))
    throw new ElError("bad_request", "Give repo, as owner/name.");
  const hosts = watching.codeHosts();
  const host = hostName
    ? hosts.find(({ service }) => service.host === hostName)
    : hostOfRepo(hosts, remotes, repo);
  if (!host)
    throw new ElError(
      "bad_request",
      `el is not set up for ${safeName(hostName ?? "")}. Set its API's address in the config.`,
    );
  if (!allowsRepo(host.config.webhooks.allowed_repos, repo))
    throw new ElError(
      "forbidden",
      `${safeName(repo)} is not in webhooks.allowed_repos, so el does not touch it.`,
    );
  return { host, repo };
}

/** Has the host poll for something, and asks `decide` after each piece of news, by poll or by webhook. */
export async function awaitFacts(
  watching: Watching,
  { ctx, service, pollOnce: look }: CodeHost,
  interest: PollSubscription,
  decide: () => Promise<Result | undefined> | Result | undefined,
): Promise<Result | undefined> {
  const own: WatchSubscription = { ...interest, watch: watching.id };
  const key = subscriptionKey(own);
  const tokenless = !look || !(await service.hasToken());
  await ctx.update((tx) => tx.set(key, own, SUBSCRIPTION_MS));
  try {
    for (
      let renewedAt = ctx.now();
      !watching.signal.aborted;
      await sleep(LEAST_PAUSE_MS, watching.signal)
    ) {
      const changed = ctx.nextChange();
      if (ctx.now() - renewedAt > SUBSCRIPTION_MS / 3) {
        renewedAt = ctx.now();
        await ctx.update((tx) => tx.set(key, tx.get(key) ?? own, SUBSCRIPTION_MS));
      }
      const { looked, refusal } = ctx.storage.get<WatchSubscription>(key) ?? own;
      if (refusal) throw new ElError("not_found", refusal);
      // What was known before the first look may be stale or only a part.
      const result = looked ? await decide() : undefined;
      if (result) return result;
      if (looked)
        watching.ready(
          tokenless
            ? {
                note: `el cannot poll ${service.name}${look ? " without a token" : ""}, so only a webhook can end this watch.`,
              }
            : undefined,
        );
      await changed(SUBSCRIPTION_MS / 3, watching.signal);
    }
    return undefined;
  } finally {
    await ctx.update((tx) => tx.delete(key));
  }
}
