import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { pullRequest, reviewComment, run } from "./support/payloads.ts";
import { createWorld } from "./support/world.ts";

/** Every key of claude-code-github-ci-channel, old and new, with each of its placeholders. */
const THEIR_FILE = `
server:
  port: 1
  debounce_ms: 30000
  review_debounce_ms: 0
  cooldown_ms: 0
  max_events_per_window: 50
  main_branches: [trunk]
  claim_ttl_ms: 600000
  session_idle_ttl_ms: 1800000
  pending_ttl_ms: 7200000
webhooks:
  allowed_events: []
  allowed_repos:
  allowed_authors: [alice]
  skip_own_comments: true
behavior:
  worktrees: { mode: temp, base_dir: /var/tmp }
  on_ci_failure_main:
    upstream_sync: false
    use_agent: true
    instruction: |
      MAIN {repo} {branch} {workflow} {workflow_name} {run_id} {status} "{commit}" {unknown} {health_check_step}
      {use_agent_preamble} fetch_workflow_logs("{run_url}")
  on_ci_failure_branch:
    instruction: ""
  on_pr_review:
    require_plan: true
    skill: pr-comment-response
    use_worktree: false
    instruction: "Use {skill} on {repo}#{pr_number}.{worktree_preamble}"
  on_merge_conflict:
    instruction: "{pr_title} {pr_url} {author}: git rebase origin/{base_branch} \\"{head_branch}\\"\\n{worktree_steps}"
  on_branch_behind: { instruction: null }
  on_pr_opened: { enabled: false }
  code_style: No default exports.
hub:
  users: [{ github_username: alice }]
`;

test("the config file of claude-code-github-ci-channel works unchanged", async () => {
  const world = await createWorld({ env: { EL_CI_DEBOUNCE_MS: "0" } });
  const session = await world.session({
    args: ["--config", world.write("theirs.yaml", THEIR_FILE)],
  });
  const instruction = async (delivery) =>
    (await world.post(...delivery)) &&
    (await session.next()).content.split("\n\n").slice(1).join("\n\n");

  expect(
    await instruction(run({ id: 5, branch: "trunk", message: 'Fix "{repo}" $(id)\nmore' })),
  ).toBe(
    'MAIN acme/app trunk CI CI 5 failure "Fix repo id" {unknown} \nGive the following to a subagent. fetch_logs("https://github.com/acme/app/actions/runs/5")',
  );
  expect(await instruction(run({ branch: "master" }))).toBe("");
  expect(await instruction(reviewComment())).toBe(
    "Code style:\nNo default exports.\nMake a plan before you change anything.\nUse pr-comment-response on acme/app#7.",
  );
  expect(await world.post(...reviewComment({ author: "alice" }))).toMatchObject({
    state: "ignored",
  });
  expect(await instruction(pullRequest("synchronize", { state: "dirty" }))).toContain(
    'Add the parser https://github.com/acme/app/pull/7 alice: git rebase origin/main "feature"\n1. git fetch origin && git worktree add /var/tmp/acme-app-pr-7 feature',
  );
  for (const [pr, branch] of ["x;touch$IFS/tmp/owned", "$(id)", "`id`", "--exec=id"].entries()) {
    expect(await instruction(pullRequest("synchronize", { state: "dirty", pr, branch }))).toContain(
      'origin/main "UNSAFE-NAME-ASK-THE-USER"',
    );
  }
  expect(await instruction(pullRequest("synchronize", { state: "behind" }))).toBe(
    "Bring the branch up to date with main.",
  );
  expect(session.stderr).toBe("");
});

test("a session's own template applies, whoever is host", async () => {
  const world = await createWorld();
  await world.serve();
  const file = world.write(
    "own.yaml",
    "delivery: { settle_ms: 0 }\nbehavior: { on_ci_failure_main: { instruction: Mine. } }",
  );
  const session = await world.session({ env: { EL_CONFIG: file } });
  await world.post(...run());
  expect((await session.next()).content).toMatch(/\n\nMine\.$/);
});

test("a cooldown delays comments and drops none", async () => {
  const world = await createWorld({ config: { server: { cooldown_ms: 300_000 } } });
  const advance = world.fakeClock();
  const session = await world.session();
  await world.post(...reviewComment());
  await session.next();
  expect(await world.post(...reviewComment({ body: "second" }))).toMatchObject({
    state: "held",
    reason: expect.stringContaining("5 min"),
  });
  await world.post(...reviewComment({ body: "third" }));
  advance(300_000);
  await world.post("ping", {});
  expect((await session.next()).content).toMatch(/second.*third/s);
});

test("what a filter left out is taken when it is sent again after the filter is mended", async () => {
  const world = await createWorld({
    config: {
      webhooks: { allowed_repos: ["acme/ap"], allowed_events: ["pull_request_review_comment"] },
    },
  });
  const again = [...reviewComment(), { headers: { "x-github-delivery": "same" } }];
  const host = await world.serve();
  for (const each of [again, run({ repo: "acme/ap" })])
    expect(await world.post(...each)).toMatchObject({
      state: "ignored",
      reason: expect.stringContaining("allowed_"),
    });
  await host.kill();
  world.write("config.yaml", "");
  await world.serve();
  expect((await world.post(...again)).status).toBe(202);
});

test("an unknown key gets the nearest right one; a wrong value names file, line and fix", async () => {
  const world = await createWorld({ config: null });
  const events = (text) => world.run(["events", "--config", world.write("c.yaml", text)]);
  const typos = await events("server:\n  debounce_sm: 5\nallowed_repos: []\n");
  expect(typos.code).toBe(0);
  expect(typos.stderr).toMatch(
    /c\.yaml:2: unknown key server\.debounce_sm\. Did you mean server\.debounce_ms\?.*:3: .* webhooks\.allowed_repos\?/s,
  );
  expect(await events("\ntunnel: smee\nserver:\n  review_debounce_ms: 5s\n")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(
      /c\.yaml:4: server\.review_debounce_ms must be a whole number.*c\.yaml:2: tunnel must be one of cloudflared, ngrok/s,
    ),
  });
  expect(
    await events(readFileSync(new URL("../config.example.yaml", import.meta.url))),
  ).toMatchObject({
    code: 0,
    stderr: "",
  });
});

test("a value in a legacy code page is an error with its line, and a comment is not", async () => {
  const world = await createWorld();
  const latin1 = (file, text) => world.write(file, Buffer.from(text, "latin1"));
  latin1("config.yaml", "# café\nserver: {} # café\n");
  expect(await world.run(["status"])).toMatchObject({ stderr: "" });
  latin1("config.yaml", "# café\ncode_style: café\n");
  expect((await world.run(["status"])).stderr).toContain("config.yaml:2: this line is not UTF-8");
  latin1("config.yaml", "");
  latin1(".env", "GITHUB_WEBHOOK_SECRET=café\n");
  expect((await world.run(["status"])).stderr).toContain(".env:1: this line is not UTF-8");
});
