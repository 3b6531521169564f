import type { Event } from "../../core/event.ts";
import { name, quoted } from "../../core/safe-text.ts";
import type { Summary } from "../../core/source.ts";
import { count } from "../../core/words.ts";
import { describePlace, type FailureData } from "./failure-event.ts";
import type { ReviewData } from "./reviews.ts";

export function summarize(events: Event[]): Summary {
  const last = events.at(-1);
  if (!last || last.batchId === last.id) return {};
  if (last.kind === "ci_failure") {
    const { origin, run } = last.data as FailureData;
    return { title: `CI failed in ${describePlace(origin, run)}: ${count(events.length, "run")} of one commit` };
  }
  const { origin, pull } = last.data as ReviewData;
  const title = pull.title ? ` ${quoted(pull.title, 80)}` : "";
  return { title: `Review of ${name(origin.repo)}#${pull.number}${title}: ${count(events.length, "comment")}` };
}
