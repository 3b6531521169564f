import { z } from "zod";
import type { Service } from "../../code-host/context.ts";
import type { Origin, Run } from "../../code-host/model.ts";
import { timeOf } from "../../code-host/shapes.ts";
import { codeOf, ElError } from "../../core/errors.ts";
import type { Api } from "./api.ts";
import * as shapes from "./shapes.ts";

const DEVELOPER = 30;
const PAGE = /^\/((?:[\w.-]+\/)+[\w.-]+?)(?:\/-)?\/(pipelines|jobs|merge_requests)\/(\d+)(?:\/|$)/;

export function toRun(
  origin: Origin,
  {
    id,
    name,
    ref,
    tag,
    sha,
    status,
    source,
    url,
    web_url,
    created_at,
  }: z.output<typeof shapes.pipeline>,
): Run {
  return {
    id,
    attempt: 1,
    // A scheduled pipeline and a push's run different jobs, so neither makes the other stale.
    workflowId: `${source}:${name ?? ""}`,
    workflow: name || "pipeline",
    branch: tag ? undefined : ref,
    sha,
    url: web_url ?? url ?? `https://${origin.host}/${origin.repo}/-/pipelines/${id}`,
    createdAt: timeOf(created_at),
    conclusion: shapes.conclusionOf(status),
  };
}

export function createService(api: Api): Service {
  return {
    name: "GitLab",
    host: api.host,
    nests: true,
    mayHaveToken: () => api.hasToken(),
    hasToken: async () => api.hasToken(),

    parsePath(page) {
      const [, inUrl, sort, id = ""] = PAGE.exec(page.slice(api.basePath.length)) ?? [];
      const repo = inUrl?.replace(/\/-$/, "");
      if (!repo) return undefined;
      return sort === "pipelines"
        ? { repo, id }
        : sort === "jobs"
          ? { repo, job: id }
          : { repo, pr: id };
    },

    run: async (origin, id, signal) =>
      toRun(
        origin,
        await api.request(
          { what: `read pipeline ${id}`, repo: origin.repo, path: ["pipelines", id], signal },
          shapes.pipeline,
        ),
      ),

    jobs: async (repo, { id }, signal) =>
      (
        await api.list(
          {
            what: `list the jobs of pipeline ${id} in ${repo}`,
            repo,
            path: ["pipelines", id, "jobs"],
            signal,
          },
          shapes.job,
        )
      ).map(shapes.toJob),

    async runOfJob(repo, job, signal) {
      const { pipeline } = await api.request(
        { what: `read job ${job} of ${repo}`, repo, path: ["jobs", job], signal },
        shapes.job,
      );
      return { repo, id: pipeline?.id ?? "", job };
    },

    async runsAt(origin, sha, signal) {
      const call = {
        what: `list the pipelines of ${origin.repo}`,
        repo: origin.repo,
        path: ["pipelines"],
        params: { sha },
        signal,
      };
      return (await api.request(call, shapes.pipeline.array()))
        .slice(0, 1)
        .map((each) => toRun(origin, each));
    },

    log: (repo, { id }, signal) =>
      api.download({ what: "fetch its log", repo, path: ["jobs", id, "trace"], signal }),
    annotations: async () => [],

    async rerun({ repo, id, job }, failedOnly, signal) {
      if (!failedOnly && !job)
        throw new ElError(
          "bad_request",
          "GitLab retries only a pipeline's failed jobs. Leave failed_only out.",
        );
      await api.request(
        {
          what: `retry pipeline ${id} of ${repo}`,
          repo,
          path: job ? ["jobs", job, "retry"] : ["pipelines", id, "retry"],
          body: {},
          signal,
        },
        z.unknown(),
      );
    },

    async pull(origin, number, signal) {
      const call = {
        what: `read ${origin.repo}!${number}`,
        repo: origin.repo,
        path: ["merge_requests", number],
        signal,
      };
      const { pull, merge } = shapes.toPullState(
        origin,
        await api.request(call, shapes.mergeRequest),
      );
      return { pull, state: merge };
    },

    async pullsOf(origin, branch, signal) {
      const call = {
        what: `list the merge requests of ${origin.repo}`,
        repo: origin.repo,
        path: ["merge_requests"],
        signal,
      };
      const lists = ["target_branch", "source_branch"].map((side) =>
        api.list({ ...call, params: { state: "opened", [side]: branch } }, shapes.mergeRequest),
      );
      return [
        ...new Map(
          (await Promise.all(lists))
            .flat()
            .map((mr) => [mr.iid, shapes.toPullState(origin, mr).pull]),
        ).values(),
      ];
    },

    async canWrite({ repo }, { author, authorId = "" }, signal) {
      const call = {
        what: `read ${author}'s access`,
        repo,
        path: ["members", "all", authorId],
        signal,
      };
      try {
        return (
          (await api.request(call, z.object({ access_level: z.number() }))).access_level >=
          DEVELOPER
        );
      } catch (error) {
        if (codeOf(error) === "not_found") return false;
        throw error;
      }
    },
  };
}
