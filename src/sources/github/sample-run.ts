// The run that `el trigger ci-failure` reports. GitHub has never heard of it, so el answers for it.
import { randomInt } from "node:crypto";
import { Readable } from "node:stream";
import type { Service } from "../../code-host/context.ts";
import { ElError } from "../../core/errors.ts";

/** Far above GitHub's own ids, so that a sample can be told from the real thing. */
const SAMPLE_ID_PREFIX = "9990000000000";

export const SAMPLE_JOB = { name: "test", step: "Run the tests" };

const SAMPLE_LOG = `##[group]Run npm test
This log is a sample from el trigger. Nothing really failed, and nothing needs to change.
##[endgroup]
 FAIL  test/sample.test.ts > a sample from el trigger, which needs no fix
AssertionError: expected 'red' to be 'green'
 ❯ test/sample.test.ts:4:18
##[error]Process completed with exit code 1.
`;

export function sampleId(): string {
  return `${SAMPLE_ID_PREFIX}${randomInt(100_000, 1_000_000)}`;
}

function isSample({ id }: { id: string }): boolean {
  return id.startsWith(SAMPLE_ID_PREFIX) && id.length > SAMPLE_ID_PREFIX.length;
}

export function withSampleRun(service: Service): Service {
  const { name, step } = SAMPLE_JOB;
  return {
    ...service,
    jobs: async (repo, run, signal) =>
      isSample(run)
        ? [{ id: run.id, name, conclusion: "failure", steps: [step] }]
        : service.jobs(repo, run, signal),
    log: async (repo, job, signal) =>
      isSample(job) ? Readable.from([Buffer.from(SAMPLE_LOG)]) : service.log(repo, job, signal),
    async rerun(run, failedOnly, signal) {
      if (!isSample(run)) return service.rerun(run, failedOnly, signal);
      throw new ElError("bad_request", "That run is a sample from `el trigger`: nothing failed.");
    },
  };
}
