// The stand-in's objects: the examples of GitHub's own OpenAPI description, with a test's values
// put in.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { SHA } from "./payloads.ts";

const file = createRequire(import.meta.url).resolve(
  "@octokit/openapi/generated/api.github.com.json",
);
export const spec = JSON.parse(readFileSync(file, "utf8"));

export const sample = (name) => structuredClone(spec.components.examples[name].value);

const LONG_AGO = "2020-01-01T00:00:00Z";

export function repoObject(repo) {
  const { template_repository, parent, source, ...rest } = sample(
    "full-repository-default-response",
  );
  return {
    ...rest,
    language: null,
    full_name: repo,
    html_url: `https://github.com/${repo}`,
    default_branch: "main",
  };
}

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
  const check_run_url = `https://api.github.com/repos/acme/app/check-runs/9${id}`;
  return {
    ...job,
    id,
    run_id: runId,
    run_attempt: attempt,
    name,
    status,
    conclusion,
    steps,
    check_run_url,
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
  at = LONG_AGO,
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
    updated_at: at,
    pull_requests: [],
    repository: { ...run.repository, full_name: repo },
    head_repository: { ...run.head_repository, full_name: headRepo },
  };
}

export function pullObject({
  pr,
  repo = "acme/app",
  headRepo = repo,
  branch = "feature",
  base = "main",
  sha = SHA,
  author = "alice",
  state = "clean",
  merged = false,
}) {
  const pull = sample("pull-request");
  Object.assign(pull, {
    number: pr,
    title: "Add the parser",
    html_url: `https://github.com/${repo}/pull/${pr}`,
    merged,
    state: merged ? "closed" : "open",
  });
  Object.assign(pull, {
    mergeable_state: state,
    mergeable: state === "unknown" ? null : state !== "dirty",
  });
  pull.user.login = author;
  pull.labels = [];
  pull.requested_teams = [];
  Object.assign(pull.head, { ref: branch, sha, repo: { ...pull.head.repo, full_name: headRepo } });
  Object.assign(pull.base, { ref: base, repo: { ...pull.base.repo, full_name: repo } });
  return pull;
}

const REMARK_SAMPLES = {
  comment: "issue-comment",
  review: "pull-request-review",
  inline: "pull-request-review-comment",
};

export function remarkObject({
  sort,
  id,
  body = "Please rename this.",
  author = "bob",
  association = "MEMBER",
  state = "COMMENTED",
  at = LONG_AGO,
}) {
  const { in_reply_to_id, ...remark } = sample(REMARK_SAMPLES[sort]);
  const user = { ...remark.user, login: author, type: author.endsWith("[bot]") ? "Bot" : "User" };
  return {
    ...remark,
    id,
    body,
    user,
    author_association: association,
    ...(sort === "review" ? { state, submitted_at: at } : { created_at: at }),
  };
}

export function checkObject({ id, name = "build", conclusion = "failure", sha = SHA }) {
  const [check] = sample("check-run-paginated").check_runs;
  return {
    ...check,
    id,
    name,
    conclusion,
    status: conclusion ? "completed" : "in_progress",
    head_sha: sha,
    pull_requests: [],
  };
}

export function statusObject({ id, state = "failure", context = "jenkins" }) {
  return { ...sample("combined-commit-status").statuses[0], id, state, context };
}
