import { z } from "zod";
import type { CodeHost } from "../../../code-host/context.ts";
import { checksAt, pullFactOf, runsAt } from "../../../code-host/facts.ts";
import type { Origin } from "../../../code-host/model.ts";
import type { PollSubscription } from "../../../code-host/poll-subscriptions.ts";
import { knownPull } from "../../../code-host/pulls.ts";
import { ElError } from "../../../core/errors.ts";
import { formatCount } from "../../../core/format.ts";
import { safeName } from "../../../core/safe-text.ts";
import { type CONDITIONS, WATCH } from "../arguments.ts";
import { awaitFacts, locate } from "../code-host.ts";
import { defineKind, type Result, type Watching } from "../kind.ts";
import { reportRemarks, verdictBy } from "../remarks.ts";
import { isGreen, runsResult } from "./run.ts";

const args = z.object({
  repo: WATCH.repo.optional(),
  pr: WATCH.pr,
  condition: WATCH.condition,
  workflow: WATCH.workflow.optional(),
  since: WATCH.since.optional(),
  include_bots: WATCH.include_bots.default(false),
  author_allowlist: WATCH.author_allowlist.default([]),
  author_denylist: WATCH.author_denylist.default([]),
});

export interface WatchedPull extends z.output<typeof args> {
  host: CodeHost;
  origin: Origin;
  number: string;
  /** Such as `acme/app#7`. */
  label: string;
  watching: Watching;
}

const PULL =
  /^(?:https?:\/\/([^/:]+)[^/]*\/(.+?)\/(?:pull|-\/merge_requests)\/|([\w./-]+)[#!]|[#!])?(\d+)(?:[/?#].*)?$/;

function headSha({ host: { ctx }, origin, number }: WatchedPull): string {
  return (
    pullFactOf(ctx.storage, origin, number)?.sha ??
    knownPull(ctx.storage, origin, number)?.sha ??
    ""
  );
}

function checks(pull: WatchedPull, wanted: "green" | "red"): Result | undefined {
  const { host, origin, label, watching } = pull;
  const sha = headSha(pull);
  const runs = runsAt(host.ctx.storage, origin, sha).map(({ workflow, conclusion }) => ({
    name: workflow,
    conclusion,
  }));
  const all = [...checksAt(host.ctx.storage, origin, sha), ...runs];
  const red = all.filter(({ conclusion }) => conclusion && !isGreen(conclusion));
  const output = all.map((check) => `${check.name}: ${check.conclusion ?? "pending"}`).join("\n");
  watching.lastOutput = output || "no check has been reported";
  if (red.length > 0)
    return {
      status: wanted === "red" ? "success" : "failed",
      detail: `${formatCount(red.length, "check")} of ${label} failed`,
      output,
    };
  // With no checks at all, they have only not begun.
  if (wanted === "red" || all.length === 0 || all.some(({ conclusion }) => !conclusion))
    return undefined;
  return { status: "success", detail: `All checks of ${label} succeeded`, output };
}

type Decide = (pull: WatchedPull) => Promise<Result | undefined> | Result | undefined;

const DECIDERS: Record<(typeof CONDITIONS)[number], [PollSubscription["about"], Decide]> = {
  checks_succeeded: ["checks", (pull) => checks(pull, "green")],
  checks_failed: ["checks", (pull) => checks(pull, "red")],
  workflow_completed: [
    "checks",
    (pull) => runsResult(runsAt(pull.host.ctx.storage, pull.origin, headSha(pull)), pull.workflow),
  ],
  pr_merged: [
    "pull",
    ({ host, origin, number, label }) =>
      pullFactOf(host.ctx.storage, origin, number)?.state === "merged"
        ? { status: "success", detail: `${label} was merged` }
        : undefined,
  ],
  pr_approved: ["reviews", (pull) => verdictBy(pull, "approved")],
  changes_requested: ["reviews", (pull) => verdictBy(pull, "changes_requested")],
  comment_received: ["comments", reportRemarks],
};

export const pr = defineKind({
  args,
  persistent: "allowed",
  windowMs: 50,
  describe: ({ pr, condition }) => `${condition} on pull request ${safeName(pr, 200)}`,
  async run(given, watching) {
    const [, hostName, inUrl, named, number] = PULL.exec(given.pr) ?? [];
    if (!number)
      throw new ElError(
        "bad_request",
        "pr must be a number, owner/name#number, or a pull request's URL.",
      );
    const { host, repo } = await locate(watching, inUrl ?? named ?? given.repo, hostName);
    const origin = { host: host.service.host, repo };
    const pull: WatchedPull = {
      ...given,
      host,
      origin,
      number,
      label: `${safeName(repo)}#${number}`,
      watching,
    };
    const [about, decide] = DECIDERS[given.condition];
    return awaitFacts(watching, host, { repo, about, subject: number }, async () => {
      const result = await decide(pull);
      const state = pullFactOf(host.ctx.storage, origin, number)?.state ?? "open";
      // Checks and comments can still come after the end. A verdict or a merge cannot.
      const isOver = state !== "open" && (about === "pull" || about === "reviews");
      return (
        result ??
        (isOver
          ? { status: "failed", detail: `${pull.label} was ${state} without ${given.condition}` }
          : undefined)
      );
    });
  },
});
