// GitHub's published payloads, with only the fields changed that a test is about.
import examples from "@octokit/webhooks-examples" with { type: "json" };

export { examples };

export function example(event, action = undefined) {
  const all = examples.find(({ name }) => name === event).examples;
  return structuredClone(all.findLast((each) => action === undefined || each.action === action));
}

let lastId = 1000;
export const newId = () => ++lastId;
export const SHA = "3484a3fb816e0859fd6e1cea078d76385ff50625";

function rename(repository, repo) {
  const id = [...repo.toLowerCase()].reduce(
    (sum, char) => (sum * 31 + char.charCodeAt(0)) % 1e9,
    7,
  );
  return {
    ...repository,
    id,
    full_name: repo,
    html_url: `https://github.com/${repo}`,
    default_branch: "main",
  };
}

export function delivery(event, action, repo = "acme/app") {
  const payload = example(event, action);
  return { ...payload, repository: rename(payload.repository, repo) };
}

export function run({
  id = newId(),
  repo = "acme/app",
  headRepo = repo,
  branch = "main",
  sha = SHA,
  conclusion = "failure",
  attempt = 1,
  workflow = "CI",
  workflowId = 1,
  actor = "alice",
  message = "Add the parser\n\nWith details.",
  pr = undefined,
} = {}) {
  const payload = delivery("workflow_run", conclusion ? "completed" : "requested", repo);
  const base = { ref: "main", sha, repo: { id: payload.repository.id, name: "app", url: "" } };
  Object.assign(payload.workflow_run, {
    id,
    name: workflow,
    workflow_id: workflowId,
    run_attempt: attempt,
    status: conclusion ? "completed" : "queued",
    conclusion,
    head_branch: branch,
    head_sha: sha,
    created_at: new Date(Date.UTC(2026, 0, 1) + id * 1000).toISOString(),
    head_repository: rename(payload.workflow_run.head_repository, headRepo),
    html_url: `https://github.com/${repo}/actions/runs/${id}`,
    actor: { ...payload.sender, login: actor },
    pull_requests: pr
      ? [{ id: pr, number: pr, url: "", head: { ...base, ref: branch }, base }]
      : [],
  });
  payload.workflow_run.head_commit.message = message;
  return ["workflow_run", payload];
}

export function job({
  runId,
  id = newId(),
  repo = "acme/app",
  name = "test",
  step = "Run npm test",
  conclusion = "failure",
  attempt = 1,
}) {
  const payload = delivery("workflow_job", "completed", repo);
  const [first] = payload.workflow_job.steps;
  const steps = [first, { ...first, number: 2, name: step, conclusion }];
  Object.assign(payload.workflow_job, {
    id,
    run_id: runId,
    run_attempt: attempt,
    name,
    conclusion,
    steps,
  });
  return ["workflow_job", payload];
}

export function onPull(
  event,
  action,
  {
    repo = "acme/app",
    headRepo = repo,
    pr = 7,
    branch = "feature",
    prAuthor = "alice",
    title = "Add the parser",
  },
) {
  const payload = delivery(event, action, repo);
  const pull = payload.pull_request;
  Object.assign(pull, {
    number: pr,
    title,
    html_url: `https://github.com/${repo}/pull/${pr}`,
    user: { ...pull.user, login: prAuthor },
  });
  Object.assign(pull.head, { ref: branch, sha: SHA, repo: rename(pull.head.repo, headRepo) });
  Object.assign(pull.base, { ref: "main", repo: payload.repository });
  if (headRepo !== repo) pull.author_association = "NONE";
  return payload;
}

function written(
  object,
  { id = newId(), body = "Please rename this.", author = "bob", association = "MEMBER" },
) {
  const user = { ...object.user, login: author, type: author.endsWith("[bot]") ? "Bot" : "User" };
  return Object.assign(object, { id, body, user, author_association: association });
}

export function reviewComment({
  file = "src/parse.ts",
  line = 12,
  inReplyTo = undefined,
  ...rest
} = {}) {
  const payload = onPull("pull_request_review_comment", "created", rest);
  Object.assign(written(payload.comment, rest), { path: file, line, in_reply_to_id: inReplyTo });
  return ["pull_request_review_comment", payload];
}

export function review({ state = "commented", ...rest } = {}) {
  const payload = onPull("pull_request_review", "submitted", rest);
  written(payload.review, rest).state = state;
  return ["pull_request_review", payload];
}

export function reopenedThread(options = {}) {
  const payload = onPull("pull_request_review_thread", "unresolved", options);
  written(payload.thread.comments[0], options);
  payload.sender.login = "carol";
  return ["pull_request_review_thread", payload];
}

export function comment({ repo = "acme/app", pr = 7, prAuthor = "alice", ...rest } = {}) {
  const payload = delivery("issue_comment", "created", repo);
  Object.assign(payload.issue, {
    number: pr,
    title: "Add the parser",
    user: { ...payload.issue.user, login: prAuthor },
    pull_request: { url: "" },
  });
  written(payload.comment, rest);
  return ["issue_comment", payload];
}

export function pullRequest(
  action,
  { state = "unknown", sha = SHA, merged = false, ...rest } = {},
) {
  const payload = onPull("pull_request", action, rest);
  Object.assign(payload.pull_request, {
    mergeable_state: state,
    merged,
    draft: false,
    state: action === "closed" ? "closed" : "open",
  });
  payload.pull_request.head.sha = sha;
  return ["pull_request", payload];
}

export function push(branch) {
  return ["push", { ...delivery("push"), ref: `refs/heads/${branch}`, deleted: false }];
}

const APP = { id: 77, slug: "circleci-checks", name: "CircleCI" };

export function checkRun({
  id = newId(),
  suite = 1,
  name = "build",
  conclusion = "failure",
  branch = "main",
  sha = SHA,
  app = APP,
} = {}) {
  const payload = delivery("check_run", "completed");
  Object.assign(payload.check_run, {
    id,
    name,
    conclusion,
    head_sha: sha,
    app,
    pull_requests: [],
    output: { title: "2 tests failed" },
  });
  Object.assign(payload.check_run.check_suite, { id: suite, head_branch: branch });
  return ["check_run", payload];
}

export function checkSuite({ id = 1, conclusion = "failure", sha = SHA } = {}) {
  const payload = delivery("check_suite", "completed");
  Object.assign(payload.check_suite, {
    id,
    conclusion,
    head_sha: sha,
    head_branch: "main",
    app: APP,
    pull_requests: [],
    updated_at: "2026-01-01T00:00:00Z",
  });
  return ["check_suite", payload];
}

export function status({
  id = newId(),
  state = "error",
  context = "jenkins",
  heads = { main: SHA },
} = {}) {
  const branches = Object.entries(heads).map(([name, sha]) => ({
    name,
    commit: { sha, url: "" },
    protected: false,
  }));
  return [
    "status",
    {
      ...delivery("status"),
      id,
      state,
      context,
      sha: SHA,
      branches,
      target_url: null,
      description: "Build aborted",
    },
  ];
}
