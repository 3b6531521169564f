import { z } from "zod";
import { headOf, runFactOf, runsAt } from "../../../code-host/facts.ts";
import { isFailure, type Run } from "../../../code-host/model.ts";
import { ElError } from "../../../core/errors.ts";
import { safeName } from "../../../core/safe-text.ts";
import { readCheckout } from "../../../git/checkout.ts";
import { askGit } from "../../../git/run-git.ts";
import { WATCH } from "../arguments.ts";
import { awaitFacts, locate } from "../code-host.ts";
import { defineKind, type Result } from "../kind.ts";

export function isGreen(conclusion: string | undefined): boolean {
  return ["success", "skipped", "neutral"].includes(conclusion ?? "");
}

/** One failure decides at once. Otherwise all must have ended. */
export function runsResult(all: Run[], workflow: string | undefined): Result | undefined {
  const runs = all.filter(
    (run) => !workflow || run.workflow.toLowerCase() === workflow.toLowerCase(),
  );
  const ended = runs.every(({ conclusion }) => conclusion);
  const decisive =
    runs.find(({ conclusion }) => isFailure(conclusion)) ??
    (ended ? (runs.find(({ conclusion }) => !isGreen(conclusion)) ?? runs[0]) : undefined);
  if (!decisive) return undefined;
  const { id, conclusion = "", url } = decisive;
  return {
    status: isGreen(conclusion) ? "success" : "failed",
    detail: `Run ${id} completed ${isGreen(conclusion) ? "successfully" : `with ${safeName(conclusion)}`}. ${safeName(url, 200)}`,
    output: runs.map((run) => `${run.workflow}: ${run.conclusion ?? "still running"}`).join("\n"),
    data: { run_id: id, conclusion },
  };
}

export const run = defineKind({
  args: z.object({
    repo: WATCH.repo.optional(),
    run_id: WATCH.run_id.optional(),
    branch: WATCH.branch.optional(),
    workflow: WATCH.workflow.optional(),
  }),
  describe: ({ run_id, branch }) =>
    `${run_id ? `run ${run_id}` : `the runs of ${branch ? safeName(branch) : "this branch"}`} to end`,
  async run(args, watching) {
    const { host, repo } = await locate(watching, args.repo);
    const { storage } = host.ctx;
    const { run_id } = args;
    if (run_id) {
      return awaitFacts(watching, host, { repo, about: "run", subject: run_id }, () =>
        runsResult([runFactOf(storage, { repo }, run_id) ?? []].flat(), undefined),
      );
    }
    const scope = await readCheckout(watching.dir);
    const branch =
      args.branch ?? (watching.state as string | undefined) ?? scope.tracks ?? scope.branch;
    if (!branch) throw new ElError("bad_request", "A run watch needs run_id or branch.");
    watching.state = branch;
    const pushed = async (): Promise<string | undefined> =>
      (await askGit(
        watching.dir,
        "for-each-ref",
        "--count=1",
        "--sort=-committerdate",
        "--format=%(objectname)",
        `refs/remotes/*/${branch}`,
      )) ?? askGit(watching.dir, "rev-parse", "-q", "--verify", `refs/heads/${branch}`);
    // Where nobody can be asked, the checkout knows the head better than a push that was heard before the watch.
    const [local, heard] =
      host.pollOnce && (await host.service.hasToken())
        ? []
        : [await pushed(), headOf(storage, { repo }, branch)];
    return awaitFacts(watching, host, { repo, about: "branch", subject: branch }, () => {
      const latest = headOf(storage, { repo }, branch);
      const sha = (latest === heard ? local : undefined) ?? latest ?? "";
      watching.lastOutput = sha ? `the head is ${sha}` : "the branch's head is not known";
      return runsResult(
        runsAt(storage, { repo }, sha).filter((each) => each.branch === branch && !each.fork),
        args.workflow,
      );
    });
  },
});
