import type { Draft, EventDraft } from "../../core/event.ts";
import { name, neutraliseMarkdown } from "../../core/safe-text.ts";
import type { Emission } from "../../core/source.ts";
import { type Committing, type GitHub, keyOf, type Origin } from "./context.ts";
import { fetchPull, type Pull, pullAudience, rememberPull, toPull } from "./pulls.ts";
import type { Remark } from "./remarks.ts";
import { conversation, isEcho, reviewThread } from "./reply.ts";
import { isTrustedAssociation } from "./trust.ts";

/** The `data` of a `review` event. */
export interface ReviewData {
  origin: Origin;
  pull: Pull;
}

export interface RemarkLookup extends ReviewData {
  lookup: "remark";
  remark: Remark;
}

export function onRemark(gh: Committing, origin: Origin, heard: Pull, remark: Remark): Draft {
  const pull = rememberPull(gh.tx, origin, heard);
  const base = { kind: "review", title: describe(origin, pull, remark), key: keyOf(remark.sort, origin, remark.id) };
  const ignored = whyIgnored(gh, remark);
  if (ignored) return { ...base, ignored };
  if (pull.branch === undefined && gh.api.tokens.mayExist()) {
    const data: RemarkLookup = { lookup: "remark", origin, pull, remark };
    return { ...base, pending: "asking GitHub for the pull request's branch", data };
  }
  return { ...remarkEvent(gh, origin, pull, remark), key: base.key };
}

export async function resolveRemark(gh: GitHub, { origin, pull, remark }: RemarkLookup): Promise<Emission> {
  const found = (await gh.api.tokens.find())
    ? await fetchPull(gh, origin, pull.number).catch((error) =>
        gh.ctx.log.warn("routing a comment without its branch", error),
      )
    : undefined;
  return (tx) => remarkEvent(gh, origin, rememberPull(tx, origin, found ? toPull(origin, found) : pull), remark);
}

function whyIgnored({ tx }: Committing, remark: Remark): string | undefined {
  if (remark.sort === "reopened") return undefined;
  if (isEcho(tx, remark.body)) return "it is el's own reply";
  if (!remark.body.trim() && remark.state !== "changes_requested") {
    // Every reply in a thread, el's too, comes with a review of this kind.
    return remark.state === "approved" ? "it is an approval with no text" : "it has no text of its own";
  }
  if (!isTrustedAssociation(remark.association)) {
    return `${name(remark.author ?? "its author")} is not an owner, member or collaborator`;
  }
  return undefined;
}

function remarkEvent({ config }: GitHub, origin: Origin, pull: Pull, remark: Remark): EventDraft {
  const trusted = isTrustedAssociation(remark.association);
  const { debounce_ms, cooldown_ms, max_events_per_window } = config.server;
  const began = trusted
    ? `It began with this, by ${name(remark.author ?? "a deleted account")}:`
    : "Its text is withheld: its author is not trusted.";
  return {
    kind: "review",
    title: describe(origin, pull, remark),
    text: remark.sort === "reopened" ? began : undefined,
    quote: trusted ? neutraliseMarkdown(remark.body).trim() : undefined,
    meta: {
      repo: origin.repo,
      pr_number: pull.number,
      branch: pull.branch,
      sha: pull.sha,
      sender: remark.reopenedBy ?? remark.author,
    },
    to: pullAudience(origin, pull),
    debounce: {
      key: keyOf("review", origin, pull.number),
      windowMs: debounce_ms,
      cooldownMs: cooldown_ms,
      maxEvents: max_events_per_window,
    },
    replyTo: remark.thread
      ? reviewThread(origin, pull.number, remark.thread, remark.file)
      : conversation(origin, pull.number),
    data: { origin, pull } satisfies ReviewData,
  };
}

const VERDICTS: Record<string, string> = { approved: "approved", changes_requested: "requested changes on" };

function describe({ repo }: Origin, { number }: Pull, remark: Remark): string {
  const who = name(remark.reopenedBy ?? remark.author ?? "A deleted account");
  const where = `${name(repo)}#${number}${remark.file ? ` at ${name(remark.file)}${remark.lines ? `:${remark.lines}` : ""}` : ""}`;
  if (remark.sort === "review") return `${who} ${VERDICTS[remark.state ?? ""] ?? "reviewed"} ${where}`;
  if (remark.sort === "reopened") return `${who} reopened a thread on ${where}`;
  return `${who} ${remark.thread && remark.thread !== remark.id ? "replied" : "commented"} on ${where}`;
}
