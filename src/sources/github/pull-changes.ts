import { type Committing, keyOf } from "../../code-host/context.ts";
import { notePull } from "../../code-host/facts.ts";
import { onMergeState } from "../../code-host/merges.ts";
import type { Origin } from "../../code-host/model.ts";
import { milestone, rememberPull } from "../../code-host/pulls.ts";
import type { Draft } from "../../core/event.ts";
import { pullFact, toMergeState, toPull } from "./convert.ts";
import type { PullRequest } from "./shapes.ts";

const OPENING = ["opened", "reopened", "ready_for_review"];
/** An edit may have changed the base. */
const MOVING = [...OPENING, "synchronize", "edited", "closed"];

/** What a change to a pull request means: a milestone if a session asked for those, and a look at its merge state. */
export function onPullChange(host: Committing, origin: Origin, action: string, pr: PullRequest): Draft[] | string {
  const pull = rememberPull(host.tx, origin, toPull(origin, pr));
  notePull(host.tx, origin, pull.number, pullFact(pr));
  if (!MOVING.includes(action)) return "its branch was noted; there is nothing to report";
  const data = { origin, pull };
  const opened =
    OPENING.includes(action) &&
    !pr.draft &&
    milestone(
      host,
      "pr_opened",
      data,
      keyOf("opened", origin, pull.number, action, action === "opened" ? "" : pr.updated_at),
    );
  const merged =
    action === "closed" && pr.merged && milestone(host, "pr_merged", data, keyOf("merged", origin, pull.number));
  return [opened, merged, onMergeState(host, origin, pull, toMergeState(pr))].filter((draft) => !!draft);
}
