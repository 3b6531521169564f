import { type RemarkFact, remarksOn } from "../../code-host/facts.ts";
import { isChatter, withoutHiddenComments } from "../../code-host/noise.ts";
import { isEcho } from "../../code-host/replies.ts";
import { askAccess, isTrusted } from "../../code-host/trust.ts";
import { includesName } from "../../core/compare.ts";
import { neutralise, neutraliseMarkdown, safeName } from "../../core/safe-text.ts";
import type { Result } from "./kind.ts";
import type { WatchedPull } from "./kinds/pr.ts";

async function trusts({ host, origin }: WatchedPull, remark: RemarkFact): Promise<boolean> {
  const known = isTrusted(host, origin, remark);
  if (known !== undefined || !(await host.service.hasToken())) return known === true;
  return askAccess(host, origin, remark).catch(() => false);
}

/** By each reviewer's latest verdict. Anybody can review a public repository, so only a trusted one counts. */
export async function verdictBy(
  pull: WatchedPull,
  wanted: "approved" | "changes_requested",
): Promise<Result | undefined> {
  const verdicts = remarksOn(pull.host.ctx.storage, pull.origin, pull.number).filter(
    ({ sort, state }) => sort === "review" && state !== "commented",
  );
  for (const latest of new Map(verdicts.map((each) => [each.author, each])).values()) {
    if (latest.state !== wanted || !(await trusts(pull, latest))) continue;
    const detail = `${safeName(latest.author ?? "")} ${wanted === "approved" ? "approved" : "requested changes on"} ${pull.label}`;
    return { status: "success", detail, output: textOf(latest) };
  }
  return undefined;
}

function textOf({ body }: RemarkFact): string {
  return neutraliseMarkdown(withoutHiddenComments(neutralise(body)).trim());
}

function isWanted(pull: WatchedPull, remark: RemarkFact): boolean {
  const { host, since, include_bots, author_allowlist, author_denylist, watching } = pull;
  const isListed = includesName(author_allowlist, remark.author);
  // The code host's clock counts whole seconds, and need not agree with this one.
  const isNew = since
    ? (remark.at ?? remark.heardAt) >= Date.parse(since)
    : remark.heardAt >= watching.startedAt &&
      (remark.delivered || (remark.at ?? 0) >= watching.startedAt - 999);
  const isEmpty = remark.sort === "review" && remark.state === "commented" && !remark.body;
  if (!isNew || isEmpty || isEcho(host.ctx.storage, remark.body) || isChatter(remark, remark.body))
    return false;
  return (
    !includesName(author_denylist, remark.author) &&
    (isListed || (author_allowlist.length === 0 && (include_bots || !remark.isBot)))
  );
}

/** Reports each comment, review and reaction that passes the watch's filters, once. */
export async function reportRemarks(pull: WatchedPull): Promise<undefined> {
  const { host, origin, number, label, watching } = pull;
  const told = new Set(watching.state as string[] | undefined);
  const fresh = remarksOn(host.ctx.storage, origin, number).filter(
    (each) => !told.has(`${each.sort}:${each.id}`) && isWanted(pull, each),
  );
  const trusted = await Promise.all(fresh.map((remark) => trusts(pull, remark)));
  for (const [i, remark] of fresh.entries()) {
    const { sort, author = "", url, state, file, lines, reactions } = remark;
    const body =
      sort === "reaction"
        ? ""
        : trusted[i]
          ? textOf(remark)
          : "[withheld: its author is not trusted]";
    const did =
      sort === "reaction"
        ? `reacted with ${safeName(state ?? "")} on`
        : sort === "review"
          ? `reviewed (${safeName(state ?? "")})`
          : "commented on";
    const place = file && trusted[i] ? `${file}${lines ? `:${lines}` : ""}` : undefined;
    const detail = `${safeName(author)} ${did} ${label}`;
    watching.state = [...told.add(`${sort}:${remark.id}`)];
    const match = { type: sort, author, body, url, reactions, place };
    watching.found(
      detail,
      [[detail, place, url].filter(Boolean).join(" "), ...(body ? [body] : [])],
      {
        matches: [match],
      },
    );
  }
  return undefined;
}
