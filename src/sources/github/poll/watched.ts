import { z } from "zod";
import { noteCheck, noteHead, notePull, noteRemark, noteRun } from "../../../code-host/facts.ts";
import type { Origin, Remark } from "../../../code-host/model.ts";
import type { PollSubscription } from "../../../code-host/poll-subscriptions.ts";
import type { Transaction } from "../../../core/storage.ts";
import { path } from "../api.ts";
import type { GitHub } from "../context.ts";
import {
  checkFact,
  fromComment,
  fromReview,
  fromReviewComment,
  pullFact,
  statusFact,
  toRun,
} from "../convert.ts";
import * as shapes from "../shapes.ts";
import { call, checkList, combinedStatus, ifAllowed, readRemarks, runList } from "./look.ts";
import { Reader } from "./reader.ts";

type Note = (tx: Transaction) => void;

/** Each takes a request of its own, and no webhook tells of a reaction. */
const MAX_COMMENTS_WITH_REACTIONS = 20;
const reference = z.object({ object: z.object({ sha: z.string() }) });

/** Reads what a watch waits on, within the poller's budget. */
export async function lookAtWatched(gh: GitHub, interest: PollSubscription): Promise<Note> {
  const reader = Reader.of(gh);
  const spent = reader.budget.spent.at(-1);
  try {
    const notes = await look(
      reader,
      { host: gh.api.host, repo: interest.repo },
      interest,
      gh.ctx.now,
    );
    return (tx) => {
      for (const note of notes) note(tx);
    };
  } finally {
    if (reader.budget.spent.at(-1) !== spent) await reader.save();
  }
}

async function look(
  reader: Reader,
  origin: Origin,
  { about, subject }: PollSubscription,
  now: () => number,
): Promise<Note[]> {
  if (about === "run") {
    const run = await reader.get(
      call(origin, `run ${subject}`, path`/actions/runs/${subject}`),
      shapes.workflowRun,
    );
    return [(tx) => noteRun(tx, origin, toRun(origin, run))];
  }
  if (about === "branch") {
    const { sha } = (
      await reader.get(
        call(origin, `branch ${subject}`, path`/git/ref/heads/${subject}`),
        reference,
      )
    ).object;
    return [(tx) => noteHead(tx, origin, subject, sha), ...(await runsOf(reader, origin, sha))];
  }
  const pull = pullFact(
    await reader.get(
      call(origin, `pull request ${subject}`, path`/pulls/${subject}`),
      shapes.pullRequest,
    ),
  );
  const notes: Note[] = [(tx) => notePull(tx, origin, subject, pull)];
  if (about === "checks" && pull.sha) notes.push(...(await checksOf(reader, origin, pull.sha)));
  if (about !== "reviews" && about !== "comments") return notes;
  const remarks = await remarksOf(reader, origin, subject, about === "comments");
  return [
    ...notes,
    ...remarks.map(
      (remark): Note =>
        (tx) =>
          noteRemark(tx, origin, subject, remark, now()),
    ),
  ];
}

async function runsOf(reader: Reader, origin: Origin, sha: string): Promise<Note[]> {
  const { workflow_runs } = await reader.get(
    call(origin, "runs", "/actions/runs", { head_sha: sha, per_page: 100 }),
    runList,
  );
  return workflow_runs.map((run) => (tx) => noteRun(tx, origin, toRun(origin, run)));
}

async function checksOf(reader: Reader, origin: Origin, sha: string): Promise<Note[]> {
  const checks = await ifAllowed(
    reader.list(call(origin, "checks", path`/commits/${sha}/check-runs`), checkList),
  );
  const statuses = await ifAllowed(
    reader.list(
      call(origin, "statuses", path`/commits/${sha}/status`),
      combinedStatus.transform((all) => all.statuses),
    ),
  );
  const facts = [...(checks ?? []).map(checkFact), ...(statuses ?? []).map(statusFact)];
  return [
    ...facts.map(
      (fact): Note =>
        (tx) =>
          noteCheck(tx, origin, sha, fact),
    ),
    ...((await ifAllowed(runsOf(reader, origin, sha))) ?? []),
  ];
}

async function remarksOf(
  reader: Reader,
  origin: Origin,
  number: string,
  all: boolean,
): Promise<Remark[]> {
  if (!all)
    return (
      await reader.list(
        call(origin, "reviews", path`/pulls/${number}/reviews`),
        shapes.review.array(),
      )
    ).map(fromReview);
  const { reviews, inline, comments } = await readRemarks(reader, origin, number);
  const written = [...inline.map(fromReviewComment), ...comments.map(fromComment)];
  const reactedTo = written
    .filter(({ reactions = {} }) => Object.keys(reactions).length > 0)
    .slice(-MAX_COMMENTS_WITH_REACTIONS);
  const remarks = [...reviews.map(fromReview), ...written];
  for (const on of [undefined, ...reactedTo]) {
    const at = on
      ? path`/${on.sort === "comment" ? "issues" : "pulls"}/comments/${on.id}/reactions`
      : path`/issues/${number}/reactions`;
    for (const { id, user, content, created_at } of (await ifAllowed(
      reader.list(call(origin, "reactions", at), shapes.reaction.array()),
    )) ?? []) {
      remarks.push({
        ...fromComment(shapes.issueComment.parse({ id, user, created_at })),
        sort: "reaction",
        state: content,
        url: on?.url,
      });
    }
  }
  return remarks;
}
