// The stand-in's objects: the examples of GitHub's own OpenAPI description, with a test's values put in.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { SHA } from "./payloads.ts";

const file = createRequire(import.meta.url).resolve("@octokit/openapi/generated/api.github.com.json");
export const spec = JSON.parse(readFileSync(file, "utf8"));

export const sample = (name) => structuredClone(spec.components.examples[name].value);

export function jobObject({
  id,
  runId,
  name = "test",
  step = "Run npm test",
  status = "completed",
  conclusion = "failure",
  attempt = 1,
}) {
  const job = sample("job");
  const steps = [job.steps[0], { ...job.steps[0], number: 2, name: step, conclusion }];
  return {
    ...job,
    id,
    run_id: runId,
    run_attempt: attempt,
    name,
    status,
    conclusion,
    steps,
    created_at: job.started_at,
  };
}

export function runObject({
  id,
  repo = "acme/app",
  headRepo = repo,
  branch = "main",
  sha = SHA,
  conclusion = "failure",
  attempt = 1,
  workflow = "CI",
  workflowId = 1,
}) {
  const run = sample("workflow-run");
  return {
    ...run,
    id,
    name: workflow,
    workflow_id: workflowId,
    run_attempt: attempt,
    status: conclusion ? "completed" : "in_progress",
    conclusion,
    head_branch: branch,
    head_sha: sha,
    html_url: `https://github.com/${repo}/actions/runs/${id}`,
    pull_requests: [],
    repository: { ...run.repository, full_name: repo },
    head_repository: { ...run.head_repository, full_name: headRepo },
  };
}

export function pullObject({ pr, repo = "acme/app", headRepo = repo, branch = "feature", author = "alice" }) {
  const pull = sample("pull-request");
  Object.assign(pull, { number: pr, title: "Add the parser", html_url: `https://github.com/${repo}/pull/${pr}` });
  pull.user.login = author;
  Object.assign(pull.head, { ref: branch, sha: SHA, repo: { ...pull.head.repo, full_name: headRepo } });
  Object.assign(pull.base, { ref: "main", repo: { ...pull.base.repo, full_name: repo } });
  return pull;
}
