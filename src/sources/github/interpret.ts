import { z } from "zod";
import { onJob, onRun } from "../../code-host/ci.ts";
import type { Committing } from "../../code-host/context.ts";
import { noteCheck, noteHead } from "../../code-host/facts.ts";
import {
  dispatch,
  type Handler,
  handler as on,
  toDrafts,
  type Verdict,
} from "../../code-host/handler.ts";
import { onPush } from "../../code-host/merges.ts";
import type { Origin } from "../../code-host/model.ts";
import { onPullChange } from "../../code-host/pull-changes.ts";
import { onRemark } from "../../code-host/reviews.ts";
import { sha256 } from "../../core/compare.ts";
import type { Draft } from "../../core/event.ts";
import { isRecord } from "../../core/json.ts";
import type { Transaction } from "../../core/storage.ts";
import { dependabotAlert, onDependabotAlert, onScanningAlert, scanningAlert } from "./alerts.ts";
import { onCheckRun, onCheckSuite, onStatus, statusPlace } from "./checks.ts";
import type { GitHub } from "./context.ts";
import {
  checkFact,
  fromComment,
  fromReview,
  fromReviewComment,
  statusFact,
  toJob,
  toPull,
  toPullState,
  toRun,
} from "./convert.ts";
import * as shapes from "./shapes.ts";

const { pullRequest: pull_request, maybe, text } = shapes;
const action = z.string();
const branchHead = z.object({ name: z.string(), commit: z.object({ sha: z.string() }) });

function only(wanted: string, handle: Handler): Handler {
  return (host, origin, payload) =>
    payload.action === wanted ? handle(host, origin, payload) : `only ${wanted} is reported`;
}

const HANDLERS: Record<string, Handler> = {
  workflow_run: on(
    { workflow_run: shapes.workflowRun, workflow: maybe(z.object({ name: text })) },
    (host, origin, p) => onRun(host, origin, toRun(origin, p.workflow_run, p.workflow?.name)),
  ),
  workflow_job: on({ workflow_job: shapes.workflowJob }, (host, origin, { workflow_job: job }) =>
    onJob(host, origin, { id: job.run_id, attempt: job.run_attempt ?? 1 }, toJob(job)),
  ),
  check_run: on({ check_run: shapes.checkRun }, (host, origin, { check_run }) => {
    noteCheck(host.tx, origin, check_run.head_sha, checkFact(check_run));
    return onCheckRun(host, origin, check_run);
  }),
  check_suite: only(
    "completed",
    on({ check_suite: shapes.checkSuite }, (host, origin, p) =>
      onCheckSuite(host, origin, p.check_suite),
    ),
  ),
  status: on(
    { ...shapes.commitStatus.shape, sha: z.string(), branches: maybe(z.array(branchHead)) },
    (host, origin, p) => {
      noteCheck(host.tx, origin, p.sha, statusFact(p));
      return onStatus(host, origin, p, statusPlace(host, origin, p.sha, p.branches ?? []));
    },
  ),
  push: on(
    { ref: z.string(), after: text, deleted: maybe(z.boolean()) },
    (host, origin, { ref, after, deleted }) => {
      if (deleted || !ref.startsWith("refs/heads/")) return "it is a tag or a deletion";
      const branch = ref.slice("refs/heads/".length);
      if (after) noteHead(host.tx, origin, branch, after);
      return onPush(host, origin, branch);
    },
  ),
  pull_request: on({ action, pull_request }, (host, origin, p) =>
    onPullChange(host, origin, p.action, toPullState(origin, p.pull_request)),
  ),
  pull_request_review: only(
    "submitted",
    on({ pull_request, review: shapes.review }, (host, origin, p) =>
      onRemark(host, origin, toPull(origin, p.pull_request), fromReview(p.review)),
    ),
  ),
  pull_request_review_comment: only(
    "created",
    on({ pull_request, comment: shapes.reviewComment }, (host, origin, p) =>
      onRemark(host, origin, toPull(origin, p.pull_request), fromReviewComment(p.comment)),
    ),
  ),
  pull_request_review_thread: only(
    "unresolved",
    on(
      {
        pull_request,
        thread: z.object({ comments: z.tuple([shapes.reviewComment], shapes.reviewComment) }),
        sender: shapes.user,
        updated_at: text,
      },
      (host, origin, p) => {
        // A reopening has no id, and a thread can be reopened more than once.
        const id = sha256(JSON.stringify(p)).toString("base64url");
        const remark = {
          ...fromReviewComment(p.thread.comments[0]),
          sort: "reopened",
          id,
          reopenedBy: p.sender?.login,
        } as const;
        return onRemark(host, origin, toPull(origin, p.pull_request), remark);
      },
    ),
  ),
  issue_comment: only(
    "created",
    on(
      {
        issue: pull_request.extend({ pull_request: z.unknown().optional() }),
        comment: shapes.issueComment,
      },
      (host, origin, p) =>
        p.issue.pull_request
          ? onRemark(host, origin, toPull(origin, p.issue), fromComment(p.comment))
          : "it is on an issue, not a pull request",
    ),
  ),
  dependabot_alert: on({ action, alert: dependabotAlert }, (host, origin, p) =>
    onDependabotAlert(host, origin, p.action, p.alert),
  ),
  code_scanning_alert: on({ action, alert: scanningAlert, ref: text }, (host, origin, p) =>
    onScanningAlert(host, origin, p.action, p.alert, p.ref),
  ),
};

/** The webhook events that el reads. */
export const TOPICS: string[] = Object.keys(HANDLERS);

export function originOf(host: string, repository: shapes.Repository): Origin {
  return {
    host: URL.parse(repository.html_url ?? "")?.hostname ?? host,
    repo: repository.full_name,
    repoId: repository.id,
    defaultBranch: repository.default_branch,
  };
}

/** What a delivery means. Anything that is not reported is recorded with the reason. */
export function interpret(
  gh: GitHub,
  tx: Transaction,
  topic: string,
  payload: unknown,
  indirect?: true,
): Draft | Draft[] {
  const fields = isRecord(payload) ? payload : {};
  const repository = shapes.repository.safeParse(fields.repository).data;
  const origin = repository && { ...originOf(gh.api.host, repository), topic, indirect };
  const verdict = judge({ ...gh, tx }, topic, fields, origin);
  return toDrafts(verdict, topic, fields.action, origin);
}

function judge(
  host: Committing,
  topic: string,
  payload: Record<string, unknown>,
  origin: Origin | undefined,
): Verdict {
  if (topic === "ping" && typeof payload.el_probe === "string") {
    return {
      kind: "probe",
      title: "A test by el doctor",
      to: { type: "session", session: payload.el_probe },
    };
  }
  if (topic === "ping") return "it is a ping: the webhook reaches el, and its secret is right";
  return dispatch(HANDLERS, host, topic, payload, origin);
}
