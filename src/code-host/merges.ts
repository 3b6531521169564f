import type { Draft } from "../core/event.ts";
import { formatCount } from "../core/format.ts";
import { safeName } from "../core/safe-text.ts";
import type { Emission } from "../core/source-context.ts";
import { backoff, MINUTE, SECOND } from "../core/time.ts";
import { type CodeHost, type Committing, keyOf, MEMORY_MS, sortable } from "./context.ts";
import type { MergeState, Origin, Pull } from "./model.ts";
import {
  describeBranches,
  type PullData,
  pullAudience,
  pullEvent,
  pullName,
  pullNameAndTitle,
  rememberPull,
} from "./pulls.ts";

export interface MergeLookup extends PullData {
  lookup: "merge";
  asked: number;
}

export interface PushLookup {
  lookup: "push";
  origin: Origin;
  branch: string;
}

/** The state is worked out in the background, and asking is what starts that. Eight questions span three minutes. */
const MAX_QUESTIONS = 8;
/** With more open pull requests than this, a push checks only those that a running session would take. */
const MAX_CHECKED_BLINDLY = 30;

interface Announced {
  state: MergeState;
  sha?: string;
  /** When it was first seen, which ranks it against the states before. */
  since: number;
}

const KINDS: Partial<Record<MergeState, string>> = {
  conflict: "merge_conflict",
  behind: "branch_behind",
};

/** No pull request event fires when its base moves, so a push is the cue to ask. */
export function onPush({ service }: Committing, origin: Origin, branch: string): Draft {
  const base = { kind: "push", title: `Push to ${safeName(branch)} in ${safeName(origin.repo)}` };
  if (!service.mayHaveToken())
    return { ...base, ignored: "there is no token with which to look for conflicts" };
  const data: PushLookup = { lookup: "push", origin, branch };
  return { ...base, pending: `asking ${service.name} for its pull requests`, data };
}

export async function resolvePush(
  { service, ctx }: CodeHost,
  { origin, branch }: PushLookup,
): Promise<Emission> {
  const open = await service.pullsOf(origin, branch, ctx.signal);
  const pulls =
    open.length > MAX_CHECKED_BLINDLY
      ? open.filter((pull) => ctx.hasTaker(pullAudience(origin, pull)))
      : open;
  const title = `Push to ${safeName(branch)} in ${safeName(origin.repo)}`;
  return [
    {
      kind: "push",
      title,
      ignored: `it led to a check of ${formatCount(pulls.length, "pull request")}`,
    },
    ...pulls.map((pull) => ask({ lookup: "merge", origin, pull, asked: 0 })),
  ];
}

function ask(data: MergeLookup): Draft {
  const afterMs = backoff(data.asked, SECOND, MINUTE);
  return { ...about(data), pending: "asking whether it can be merged", afterMs, data };
}

export async function resolveMerge(host: CodeHost, data: MergeLookup): Promise<Emission> {
  const { origin, asked } = data;
  const { pull, state } = await host.service.pull(origin, data.pull.number, host.ctx.signal);
  if (state !== "unknown") return (tx) => onMergeState({ ...host, tx }, origin, pull, state);
  if (asked + 1 < MAX_QUESTIONS) return ask({ ...data, asked: asked + 1 });
  return {
    ...about(data),
    ignored: `${host.service.name} has not worked out whether it can be merged`,
  };
}

/** Announces each state once. A change of state makes an unseen announcement of the last one stale. */
export function onMergeState(
  host: Committing,
  origin: Origin,
  heard: Pull,
  heardState: MergeState,
): Draft {
  const { tx, ctx, service } = host;
  const pull = rememberPull(tx, origin, heard);
  const base = about({ origin, pull });
  if (heardState === "unknown") {
    if (service.mayHaveToken()) return ask({ lookup: "merge", origin, pull, asked: 0 });
    return { ...base, ignored: "there is no token with which to ask whether it can be merged" };
  }

  const key = keyOf("merge", origin, pull.number);
  const last = tx.get<Announced>(key);
  // `blocked` hides `behind`, and only a new commit can have ended that.
  const state =
    heardState === "blocked" && last?.state === "behind" && last.sha === pull.sha
      ? "behind"
      : heardState;
  const since = state === last?.state ? last.since : Math.max(ctx.now(), (last?.since ?? 0) + 1);
  tx.set(key, { state, sha: pull.sha, since } satisfies Announced, MEMORY_MS);
  const version = {
    key,
    rank: sortable(since),
    label: `a later state of the pull request (${state})`,
  };
  const kind = KINDS[state];
  if (!kind) return { ...base, version, ignored: `the pull request is ${state}` };
  if (state === last?.state) return { ...base, ignored: "its state is known already" };

  const what = state === "conflict" ? "has conflicts with" : "is behind";
  const title = `${pullNameAndTitle(origin, pull)} ${what} ${safeName(pull.base ?? "its base")}`;
  return { ...pullEvent(kind, title, { origin, pull }), text: describeBranches(pull), version };
}

function about({ origin, pull }: PullData): Pick<Draft, "kind" | "title"> {
  return { kind: "merge_state", title: `Merge state of ${pullName(origin, pull)}` };
}
