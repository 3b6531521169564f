import type { Line } from "./clean.ts";

/** A run of lines, by their indexes, that one command of the job wrote. */
export interface Step {
  from: number;
  /** One past its last line. */
  to: number;
  /** The line at which it failed. */
  failedAt?: number;
  /** The CI service's own tidying up. */
  cleanup: boolean;
}

const STARTS = /^(?:##\[group\]Run |##\[section\]Starting: |\[Pipeline\] \{ \()/;
const START_MARKER = /travis_time:start|section_start/;
const CLEANUP =
  /^(?:Post job cleanup\.|Cleaning up orphan processes|Cleaning up project directory|Uploading artifacts for failed job)/;
const FAILS =
  /^(?:##\[error\]|No output has been received in the last|The job exceeded the maximum|ERROR: script returned exit code|Exited with code exit status [1-9])|exited with [1-9]\d*(?: during .*)?\.$/;
/** Travis prints this for the whole job, after its clean-up. */
const JOB_ENDS = /^Done\. Your build exited/;
/** GitLab reports the failure only after its clean-up, but it is the script that failed. */
const SCRIPT_MARKER = /section_start:\d+:(?:step|build)_script/;

/**
 * Splits a log at the marks of GitHub Actions, GitLab, Travis, Azure and Jenkins. Any other log is
 * one failed step.
 */
export function findSteps(lines: Line[]): Step[] {
  let step: Step = { from: 0, to: 0, cleanup: false };
  const steps = [step];
  let script: Step | undefined;
  for (const [i, { text, marker = "" }] of lines.entries()) {
    const cleanup = CLEANUP.test(text);
    if (cleanup || STARTS.test(text) || START_MARKER.test(marker)) {
      step = { from: i, to: i, cleanup };
      steps.push(step);
      if (SCRIPT_MARKER.test(marker)) script = step;
    }
    step.to = i + 1;
    if (FAILS.test(text) && !JOB_ENDS.test(text)) step.failedAt = i;
  }
  if (!steps.some(({ failedAt }) => failedAt !== undefined)) {
    const last = script ?? steps.findLast(({ cleanup }) => !cleanup) ?? step;
    last.failedAt = last.to - 1;
  }
  return steps;
}
