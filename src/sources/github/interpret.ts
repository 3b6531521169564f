import { z } from "zod";
import { sha256 } from "../../core/compare.ts";
import type { Draft } from "../../core/event.ts";
import { isRecord } from "../../core/json.ts";
import { name } from "../../core/safe-text.ts";
import { onJob, onRun } from "./actions.ts";
import { audience, type Committing, type Origin } from "./context.ts";
import { rememberPull, toPull } from "./pulls.ts";
import { fromComment, fromReview, fromReviewComment } from "./remarks.ts";
import { onRemark } from "./reviews.ts";
import { toRun } from "./runs.ts";
import * as shapes from "./shapes.ts";

/** Drafts, or the reason why there are none. */
type Verdict = Draft | Draft[] | string;
type Handler = (gh: Committing, origin: Origin, payload: Record<string, unknown>) => Verdict;

/** A handler for some actions of an event (all, if none is listed), which gets the fields that it declares. */
function on<Shape extends z.ZodRawShape>(
  actions: string[],
  shape: Shape,
  handle: (gh: Committing, origin: Origin, payload: z.output<z.ZodObject<Shape>>) => Verdict,
): Handler {
  const schema = z.object(shape);
  return (gh, origin, payload) => {
    if (actions.length > 0 && !actions.includes(String(payload.action)))
      return `only ${actions.join(" and ")} is reported`;
    const parsed = schema.safeParse(payload);
    if (!parsed.success)
      return `its ${name(parsed.error.issues[0]?.path.join(".") ?? "body")} is missing or not as GitHub sends it`;
    return handle(gh, origin, parsed.data);
  };
}

const { pullRequest: pull_request, maybe } = shapes;

const HANDLERS: Record<string, Handler> = {
  workflow_run: on(
    [],
    { workflow_run: shapes.workflowRun, workflow: maybe(z.object({ name: shapes.text })) },
    (gh, origin, p) => onRun(gh, origin, toRun(origin, p.workflow_run, p.workflow?.name)),
  ),
  workflow_job: on([], { workflow_job: shapes.workflowJob }, (gh, origin, p) => onJob(gh, origin, p.workflow_job)),
  check_run: () => "a run's checks are reported through the run",
  check_suite: () => "a run's checks are reported through the run",
  pull_request: on([], { pull_request }, (gh, origin, p) => {
    rememberPull(gh.tx, origin, toPull(origin, p.pull_request));
    return "its branch was noted; there is nothing to report";
  }),
  pull_request_review: on(["submitted"], { pull_request, review: shapes.review }, (gh, origin, p) =>
    onRemark(gh, origin, toPull(origin, p.pull_request), fromReview(p.review)),
  ),
  pull_request_review_comment: on(["created"], { pull_request, comment: shapes.reviewComment }, (gh, origin, p) =>
    onRemark(gh, origin, toPull(origin, p.pull_request), fromReviewComment(p.comment)),
  ),
  pull_request_review_thread: on(
    ["unresolved"],
    {
      pull_request: pull_request.extend({ updated_at: shapes.text }),
      thread: z.object({ comments: z.tuple([shapes.reviewComment], shapes.reviewComment) }),
      sender: shapes.user,
      updated_at: shapes.text,
    },
    (gh, origin, p) => {
      // A reopening has no id, and a thread can be reopened more than once.
      const id = sha256(JSON.stringify(p)).toString("base64url");
      const remark = {
        ...fromReviewComment(p.thread.comments[0]),
        sort: "reopened",
        id,
        reopenedBy: p.sender?.login,
      } as const;
      return onRemark(gh, origin, toPull(origin, p.pull_request), remark);
    },
  ),
  issue_comment: on(
    ["created"],
    { issue: pull_request.extend({ pull_request: z.unknown().optional() }), comment: shapes.issueComment },
    (gh, origin, p) =>
      p.issue.pull_request
        ? onRemark(gh, origin, toPull(origin, p.issue), fromComment(p.comment))
        : "it is on an issue, not a pull request",
  ),
};

/** What a delivery means. Anything that is not reported is recorded with the reason. */
export function interpret(gh: Committing, topic: string, payload: unknown): Draft | Draft[] {
  const fields = isRecord(payload) ? payload : {};
  const repository = shapes.repository.safeParse(fields.repository).data;
  const verdict = judge(gh, topic, fields, repository);
  if (typeof verdict !== "string") return verdict;
  const action = typeof fields.action === "string" ? ` ${name(fields.action, 40)}` : "";
  const title = `${name(topic, 60)}${action}${repository ? ` in ${name(repository.full_name)}` : ""}`;
  return { kind: topic, title, ignored: verdict };
}

function judge(
  gh: Committing,
  topic: string,
  payload: Record<string, unknown>,
  repository: shapes.Repository | undefined,
): Verdict {
  if (topic === "ping" && typeof payload.el_probe === "string") {
    return { kind: "probe", title: "A test by el doctor", to: { type: "session", session: payload.el_probe } };
  }
  if (topic === "ping") return "it is a ping: the webhook reaches el, and its secret is right";
  const handler = Object.hasOwn(HANDLERS, topic) ? HANDLERS[topic] : undefined;
  if (!handler) return `el does not report ${name(topic, 60)} events`;
  if (!repository) return "it names no repository";
  const host = URL.parse(repository.html_url ?? "")?.hostname ?? gh.api.host;
  const origin = {
    host,
    repo: repository.full_name,
    repoId: repository.id,
    defaultBranch: repository.default_branch,
    topic,
  };
  if (!gh.ctx.wanted(audience(origin))) return "webhooks.allowed_repos or webhooks.allowed_events leaves it out";
  return handler(gh, origin, payload);
}
