import type { Draft } from "../core/event.ts";
import { type Committing, keyOf } from "./context.ts";
import { notePull, type PullFact } from "./facts.ts";
import { onMergeState } from "./merges.ts";
import type { MergeState, Origin, Pull } from "./model.ts";
import { milestone, rememberPull } from "./pulls.ts";

/** A pull request as one delivery or poll shows it. */
export interface PullState {
  pull: Pull;
  fact: PullFact;
  merge: MergeState;
  draft: boolean;
}

const OPENING = ["opened", "reopened", "ready_for_review"];
/** An edit may have changed the base. */
const MOVING = [...OPENING, "synchronize", "edited", "closed"];

/** What a change to a pull request means: a milestone if a session asked for those, and a look at its merge state. */
export function onPullChange(
  host: Committing,
  origin: Origin,
  action: string,
  { pull: heard, fact, merge, draft }: PullState,
): Draft[] | string {
  const pull = rememberPull(host.tx, origin, heard);
  notePull(host.tx, origin, pull.number, fact);
  if (!MOVING.includes(action)) return "its branch was noted; there is nothing to report";
  const data = { origin, pull };
  const openedKey = keyOf(
    "opened",
    origin,
    pull.number,
    action,
    action === "opened" ? "" : fact.at,
  );
  const opened =
    OPENING.includes(action) && !draft && milestone(host, "pr_opened", data, openedKey);
  const merged =
    action === "closed" &&
    fact.state === "merged" &&
    milestone(host, "pr_merged", data, keyOf("merged", origin, pull.number));
  return [opened, merged, onMergeState(host, origin, pull, merge)].filter((each) => !!each);
}
