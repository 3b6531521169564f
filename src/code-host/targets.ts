import { z } from "zod";
import { coercedString } from "../core/coerce.ts";
import { ElError } from "../core/errors.ts";
import type { Event } from "../core/event.ts";
import { allowsRepo } from "../core/filter.ts";
import { safeName } from "../core/safe-text.ts";
import type { Remote } from "../core/session.ts";
import type { ToolCall } from "../core/tool.ts";
import type { CodeHost } from "./context.ts";
import { isFailure, type RunTarget, type Target } from "./model.ts";
import type { RunData } from "./run-events.ts";

/** The ways to name a run in a tool call. */
export const runArguments = z.object({
  event_id: z.string().trim().optional(),
  url: z.string().trim().optional().describe("of a run, job or PR"),
  repo: z.string().trim().optional().describe("owner/name"),
  run_id: coercedString.optional(),
});

/** An ssh alias may stand for any host, but a full name that does not mention this one is taken for another. */
export function isOnHost({ host, alias }: Remote, wanted: string): boolean {
  return (
    host === wanted ||
    (host === undefined && (!alias?.includes(".") || alias.includes(wanted.split(".")[0] ?? "")))
  );
}

/** The code host of a repository: by the checkout's remote for it, else the first whose names can have that shape. */
export function hostOfRepo(hosts: CodeHost[], remotes: Remote[], repo: string): CodeHost {
  const remote = remotes.find((each) => each.repo === repo.toLowerCase());
  const named = hosts.find(({ service }) =>
    [remote?.host, remote?.alias].some(
      (each) => each?.includes(service.host) || each?.includes(service.name.toLowerCase()),
    ),
  );
  return (
    named ??
    hosts.find(({ service }) => service.nests || repo.split("/").length === 2) ??
    (hosts[0] as CodeHost)
  );
}

/** The code host that an address belongs to, or else the first, which then says what it takes. */
export function hostOfUrl(hosts: CodeHost[], url: string): CodeHost {
  return (
    hosts.find(({ service }) => service.host === parseUrl(url)?.hostname) ?? (hosts[0] as CodeHost)
  );
}

function parseUrl(url: string): URL | null {
  return URL.parse(url.includes("://") ? url : `https://${url}`);
}

export async function findRuns(
  hosts: CodeHost[],
  args: z.output<typeof runArguments>,
  call: ToolCall,
): Promise<{ host: CodeHost; runs: RunTarget[] }> {
  const { event_id, url, run_id } = args;
  if (url && !event_id) {
    const host = hostOfUrl(hosts, url);
    return { host, runs: await runsAtUrl(host, url, call.signal) };
  }
  if (!event_id && (run_id || args.repo)) {
    const repo = args.repo || call.scope.remotes[0]?.repo || "";
    const host = hostOfRepo(hosts, call.scope.remotes, repo);
    if (/^[\w.-]+(\/[\w.-]+)+$/.test(repo) && run_id && /^\d+$/.test(run_id))
      return { host, runs: [allowed(host, { repo, id: run_id })] };
    throw new ElError(
      "bad_request",
      "Name a run: give event_id, or url, or repo (owner/name) and run_id (a number).",
    );
  }
  const events = event_id ? await call.events(event_id) : [call.latest("ci_failure") ?? []].flat();
  const failures = events.filter(({ kind }) => kind === "ci_failure");
  const host = hosts.find(({ service }) => service.name.toLowerCase() === failures[0]?.source);
  if (host) return { host, runs: ofEvents(host, failures) };
  const problem = event_id
    ? `${event_id} is not a CI failure`
    : "This session has had no CI failure";
  throw new ElError("bad_request", `${problem}. Name a run by url, or by repo and run_id.`);
}

function ofEvents(host: CodeHost, events: Event[]): RunTarget[] {
  const all = events.map(({ data }) => data as RunData);
  const own = all.filter(({ run }) => !run.outside);
  if (own.length > 0)
    return own.map(({ origin, run }) =>
      allowed(host, { repo: origin.repo, id: run.id, attempt: run.attempt }),
    );
  const urls = all.map(({ run }) => safeName(run.url, 300)).join(", ");
  throw new ElError(
    "bad_request",
    `That failure is an outside service's, and ${host.service.name} has neither its log nor a way to run it. See ${urls}`,
  );
}

export async function runsAtUrl(
  host: CodeHost,
  url: string,
  signal: AbortSignal,
): Promise<RunTarget[]> {
  const { service } = host;
  const parsed = parseUrl(url);
  const target =
    parsed?.hostname.replace(/^www\./, "") === service.host
      ? service.parsePath(parsed.pathname)
      : undefined;
  if (!target)
    throw new ElError(
      "bad_request",
      `That is not the URL of a run, job or pull request on ${service.host}. Copy one from the browser.`,
    );
  const { repo } = allowed(host, target);
  if (!("pr" in target))
    return [target.job ? await service.runOfJob(repo, target.job, signal) : (target as RunTarget)];

  const origin = { host: service.host, repo };
  const { sha = "" } = (await service.pull(origin, target.pr, signal)).pull;
  // A run that is still going may have a failed job already.
  const runs = (await service.runsAt(origin, sha, signal)).filter(
    ({ conclusion }) => !conclusion || isFailure(conclusion),
  );
  if (runs.length === 0)
    throw new ElError("not_found", `No run has failed at the head of ${repo}#${target.pr}.`);
  return runs.map(({ id }) => ({ repo, id }));
}

function allowed<T extends Target>({ config }: CodeHost, target: T): T {
  if (allowsRepo(config.webhooks.allowed_repos, target.repo)) return target;
  throw new ElError(
    "forbidden",
    `${safeName(target.repo)} is not in webhooks.allowed_repos, so el does not touch it.`,
  );
}

/** The repositories of the sessions on this code host, and those that are watched with no session. */
export function reposInUse({ ctx, service, config }: CodeHost): string[] {
  const used = ctx.sessions().flatMap(({ session, scope }) => {
    const own = scope.remotes.filter(
      (remote) => isOnHost(remote, service.host) && allowsRepo(session.filter.repos, remote.repo),
    );
    return session.headless ? [] : [...own.map(({ repo }) => repo), ...session.filter.watchRepos];
  });
  return [...used, ...config.github.watch_repos].map((repo) => repo.toLowerCase());
}
