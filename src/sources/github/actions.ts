/**
 * Turns the many deliveries of a workflow run, in any order, into as few notifications as its failures need:
 *
 * - The first failed job is reported as soon as the run's origin is known. A job's own delivery cannot tell a fork.
 * - Whatever fails while that report is still in its window joins it.
 * - Later failed jobs wait for the run's end, which is reported only if it adds one.
 */
import type { Draft } from "../../core/event.ts";
import { name, quoted } from "../../core/safe-text.ts";
import type { Emission } from "../../core/source.ts";
import { SECOND } from "../../core/time.ts";
import { type Committing, type GitHub, keyOf, MEMORY_MS, type Origin } from "./context.ts";
import { describePlace, type FailureData, failureEvent, failureWindow } from "./failure-event.ts";
import { type FailedJob, fetchJobs, fetchRun, isFailure, type Run, toFailedJob, toRun, versionOf } from "./runs.ts";
import type { WorkflowJob } from "./shapes.ts";

/** A notification waits no longer than this for details. */
const LOOKUP_MS = 3 * SECOND;

/** What has been heard and said of one attempt. */
interface Attempt {
  /** Failed jobs that no event has named yet. */
  untold: FailedJob[];
  told: string[];
  reported: boolean;
  conclusion?: string;
  /** A report was made at or after the run's end, so nothing more is. */
  closed: boolean;
}

export interface RunLookup {
  lookup: "run";
  origin: Origin;
  run: Run;
}

export interface JobLookup {
  lookup: "job";
  origin: Origin;
  runId: string;
  attempt: number;
  job: FailedJob;
}

export function onRun(gh: Committing, origin: Origin, run: Run): Draft {
  gh.tx.set(keyOf("run", origin, run.id), run, MEMORY_MS);
  const key = keyOf("run", origin, run.id, run.attempt, run.conclusion);
  if (isFailure(run.conclusion) && run.conclusion !== "startup_failure" && gh.api.tokens.mayExist()) {
    const data: RunLookup = { lookup: "run", origin, run };
    return { ...about(origin, run), kind: "ci_failure", key, pending: "asking GitHub which jobs failed", data };
  }
  // A run has several deliveries before its end, and any of them may be the one that frees a waiting job.
  return { ...report(gh, origin, run, []), key: run.conclusion && key };
}

export function onJob(gh: Committing, origin: Origin, job: WorkflowJob): Draft {
  const base = { kind: "ci_job", title: `Job ${quoted(job.name, 80)} in ${name(origin.repo)}` };
  if (!isFailure(job.conclusion))
    return { ...base, ignored: `the job is ${name(job.conclusion ?? job.status ?? "not finished")}` };
  const data: JobLookup = {
    lookup: "job",
    origin,
    runId: job.run_id,
    attempt: job.run_attempt ?? 1,
    job: toFailedJob(job),
  };
  const key = keyOf("job", origin, job.id, data.attempt);
  // Noted at once, so that the run's report has it even if that overtakes the look-up.
  updateAttempt(gh, origin, job.run_id, data.attempt, (attempt) => note(attempt, [data.job]));
  const known = gh.tx.get<Run>(keyOf("run", origin, job.run_id));
  if (!known && gh.api.tokens.mayExist()) return { ...base, key, pending: "asking GitHub whose run this is", data };
  return { ...reportJob(gh, data), key };
}

export async function resolveRun(gh: GitHub, { origin, run }: RunLookup): Promise<Emission> {
  const jobs = await optional(gh, (signal) => fetchJobs(gh, origin.repo, run, signal));
  const failed = (jobs ?? []).filter((job) => isFailure(job.conclusion)).map(toFailedJob);
  return (tx) => report({ ...gh, tx }, origin, run, failed);
}

export async function resolveJob(gh: GitHub, data: JobLookup): Promise<Emission> {
  const found = await optional(gh, (signal) => fetchRun(gh, data.origin.repo, data.runId, signal));
  return (tx) => {
    const key = keyOf("run", data.origin, data.runId);
    if (found && !tx.get(key)) tx.set(key, toRun(data.origin, found), MEMORY_MS);
    return reportJob({ ...gh, tx }, data);
  };
}

/** A look-up that a report can do without. */
async function optional<T>({ api, ctx }: GitHub, lookup: (signal: AbortSignal) => Promise<T>): Promise<T | undefined> {
  if (!(await api.tokens.find())) return undefined;
  try {
    return await lookup(AbortSignal.any([ctx.signal, AbortSignal.timeout(LOOKUP_MS)]));
  } catch (error) {
    ctx.log.warn("reporting a failure with fewer details", error);
    return undefined;
  }
}

function reportJob(gh: Committing, { origin, runId, attempt, job }: JobLookup): Draft {
  const known = gh.tx.get<Run>(keyOf("run", origin, runId));
  if (known) return report(gh, origin, { ...known, attempt, conclusion: undefined }, []);
  const title = `Job ${quoted(job.name, 80)} failed in ${name(origin.repo)}`;
  return { kind: "ci_job", title, ignored: `it is kept for the report of run ${runId}, whose origin is not known yet` };
}

function report(gh: Committing, origin: Origin, heard: Run, failed: FailedJob[]): Draft {
  return updateAttempt(gh, origin, heard.id, heard.attempt, (attempt) => {
    const endsNow = heard.conclusion !== undefined && attempt.conclusion === undefined;
    attempt.conclusion ??= heard.conclusion;
    const run = { ...heard, conclusion: attempt.conclusion };
    const silent = (ignored: string): Draft => ({ ...about(origin, run), ignored });
    note(attempt, failed);

    if (run.conclusion && !isFailure(run.conclusion)) return silent(`the run ended as ${name(run.conclusion)}`);
    const isNews = attempt.untold.length > 0;
    if (!run.conclusion && !isNews) return silent("the run has not ended, and has no new failure");
    const held = gh.tx.held(failureWindow(origin, run)).find(({ data }) => isAbout(data as FailureData, run));
    if (attempt.reported && !(held && (isNews || endsNow))) {
      if (!isNews) return silent("its failures were reported already");
      if (attempt.closed) return silent("its run was reported already");
      if (!run.conclusion) return silent("its run was reported already; it is named when the run ends");
    }

    const jobs = [...((held?.data as FailureData | undefined)?.jobs ?? []), ...attempt.untold];
    attempt.told.push(...attempt.untold.map(({ id }) => id));
    const isFollowUp = attempt.told.length > jobs.length;
    Object.assign(attempt, { untold: [], reported: true, closed: run.conclusion !== undefined });
    return { ...failureEvent(gh, { origin, run, jobs }, isFollowUp), replaces: held && [held.id] };
  });
}

function about(origin: Origin, run: Run): Pick<Draft, "kind" | "title" | "version"> {
  const title = `Run ${run.id} of ${quoted(run.workflow, 60)} in ${describePlace(origin, run)}`;
  return { kind: "ci_run", title, version: versionOf(origin, run) };
}

function isAbout({ run }: FailureData, { id, attempt }: Run): boolean {
  return run.id === id && run.attempt === attempt;
}

function note(attempt: Attempt, jobs: FailedJob[]): void {
  const known = new Set([...attempt.told, ...attempt.untold.map(({ id }) => id)]);
  attempt.untold.push(...jobs.filter(({ id }) => !known.has(id)));
}

function updateAttempt<T>(
  { tx }: Committing,
  origin: Origin,
  runId: string,
  number: number,
  change: (attempt: Attempt) => T,
): T {
  const key = keyOf("attempt", origin, runId, number);
  const attempt = tx.get<Attempt>(key) ?? { untold: [], told: [], reported: false, closed: false };
  const result = change(attempt);
  tx.set(key, attempt, MEMORY_MS);
  return result;
}
