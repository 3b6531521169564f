import { z } from "zod";
import { onRun } from "../../code-host/ci.ts";
import { type Committing, keyOf, MEMORY_MS } from "../../code-host/context.ts";
import { noteHead } from "../../code-host/facts.ts";
import { dispatch, type Handler, handler as on, toDrafts } from "../../code-host/handler.ts";
import { onPush } from "../../code-host/merges.ts";
import { isFailure, type Job, type Origin, type Remark } from "../../code-host/model.ts";
import { onPullChange } from "../../code-host/pull-changes.ts";
import { onRemark } from "../../code-host/reviews.ts";
import { firstLine, id, maybe, text, timeOf } from "../../code-host/shapes.ts";
import { sha256 } from "../../core/compare.ts";
import type { Draft } from "../../core/event.ts";
import { isRecord } from "../../core/json.ts";
import { toRun } from "./service.ts";
import * as shapes from "./shapes.ts";

const { user, mergeRequest } = shapes;
const ACTIONS: Record<string, string> = {
  open: "opened",
  reopen: "reopened",
  update: "synchronize",
  close: "closed",
  merge: "closed",
};

const note = z.object({
  id,
  note: z.string(),
  noteable_type: z.string(),
  discussion_id: text,
  system: maybe(z.boolean()),
  action: text,
  url: text,
  created_at: text,
  position: maybe(z.object({ new_path: text, new_line: maybe(z.int()), old_line: maybe(z.int()) })),
});

/** A retry keeps the pipeline's id. It shows only in jobs with higher ids than it had. */
function attemptOf({ tx }: Committing, origin: Origin, pipeline: string, jobs: Job[]): number {
  const key = keyOf("tries", origin, pipeline);
  const newest = jobs.reduce((most, job) => Math.max(most, Number(job.id)), 0);
  const known = tx.get<number[]>(key) ?? [];
  if (newest > (known.at(-1) ?? 0) && known.push(newest)) tx.set(key, known, MEMORY_MS);
  return Math.max(1, known.filter((each) => each <= newest).length);
}

/** A delivery does not give its author's role, so only the API or the config can vouch for one. */
function remarkBy({
  id: authorId,
  username,
}: z.output<typeof user>): Pick<Remark, "author" | "authorId" | "isMember" | "isBot"> {
  return {
    author: username,
    authorId,
    isMember: false,
    isBot: /^(project|group)_\d+_bot|^service_account_/.test(username),
  };
}

const HANDLERS: Record<string, Handler> = {
  pipeline: on(
    {
      object_attributes: shapes.pipeline,
      merge_request: maybe(mergeRequest),
      user: maybe(user),
      commit: maybe(z.object({ message: text })),
      builds: maybe(shapes.job.array()),
    },
    (
      host,
      origin,
      { object_attributes: pipeline, merge_request: mr, user: actor, commit, builds = [] },
    ) => {
      const jobs = builds.map(shapes.toJob);
      const base = toRun(origin, pipeline);
      const fork = mr && shapes.forkOf(origin, mr);
      // The children of one pipeline differ only in their jobs.
      const child =
        pipeline.source === "parent_pipeline"
          ? sha256(
              jobs
                .map(({ name }) => name)
                .sort()
                .join(),
            ).toString("hex")
          : "";
      const run = {
        ...base,
        workflowId: base.workflowId + child,
        attempt: attemptOf(host, origin, pipeline.id, jobs),
        branch: mr?.source_branch ?? base.branch,
        fork,
        pr:
          mr && mr.target_project_id === (origin.repoId ?? mr.target_project_id)
            ? mr.iid
            : undefined,
        message: fork ? undefined : firstLine(commit?.message),
        actor: actor?.username,
      };
      // Until it ends, a failed job may yet be retried by its own rule.
      return onRun(
        host,
        origin,
        run,
        isFailure(run.conclusion) ? jobs.filter(({ conclusion }) => isFailure(conclusion)) : [],
      );
    },
  ),
  build: () => "a job is reported with its pipeline",
  push: on({ ref: z.string(), checkout_sha: text }, (host, origin, { ref, checkout_sha }) => {
    if (!checkout_sha || !ref.startsWith("refs/heads/")) return "it is a tag or a deletion";
    const branch = ref.slice("refs/heads/".length);
    noteHead(host.tx, origin, branch, checkout_sha);
    return onPush(host, origin, branch);
  }),
  merge_request: on(
    { object_attributes: mergeRequest.extend({ action: text }), user },
    (host, origin, { object_attributes: mr, user: actor }) => {
      const state = shapes.toPullState(origin, mr, actor);
      if (mr.action !== "approved" && mr.action !== "approval")
        return onPullChange(host, origin, ACTIONS[mr.action ?? ""] ?? "", state);
      return onRemark(host, origin, state.pull, {
        ...remarkBy(actor),
        sort: "review",
        id: `${state.fact.at ?? 0}-${mr.iid}-${actor.id}`,
        body: "",
        state: "approved",
      });
    },
  ),
  note: on(
    { object_attributes: note, merge_request: maybe(mergeRequest), user },
    (host, origin, { object_attributes: said, merge_request: mr, user: author }) => {
      if (!mr || said.noteable_type !== "MergeRequest") return "it is not on a merge request";
      if (said.system || said.action === "update")
        return said.system ? "it is GitLab's own note" : "it is an edit";
      const line = said.position?.new_line ?? said.position?.old_line;
      return onRemark(host, origin, shapes.toPullState(origin, mr, author).pull, {
        ...remarkBy(author),
        sort: said.position ? "review_comment" : "comment",
        id: said.id,
        body: said.note,
        url: said.url,
        at: timeOf(said.created_at),
        thread: /^\w{1,64}$/.exec(said.discussion_id ?? "")?.[0],
        file: said.position?.new_path,
        lines: line === undefined ? undefined : String(line),
      });
    },
  ),
};

export function interpret(host: Committing, payload: unknown, indirect?: true): Draft | Draft[] {
  const fields = isRecord(payload) ? payload : {};
  const topic = typeof fields.object_kind === "string" ? fields.object_kind : "unknown";
  const project = shapes.project.safeParse(fields.project).data;
  // With no topic: `allowed_events` lists GitHub's names.
  const origin: Origin | undefined = project && {
    host: URL.parse(project.web_url ?? "")?.hostname ?? host.service.host,
    repo: project.path_with_namespace,
    repoId: project.id,
    defaultBranch: project.default_branch,
    sigil: "!",
    indirect,
  };
  return toDrafts(dispatch(HANDLERS, host, topic, fields, origin), topic, undefined, origin);
}

export function repoOf(payload: unknown): string | undefined {
  return shapes.project
    .safeParse(isRecord(payload) ? payload.project : undefined)
    .data?.path_with_namespace.toLowerCase();
}
