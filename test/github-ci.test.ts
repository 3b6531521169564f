import fc from "fast-check";
import { expect, test } from "vitest";
import { createGitHub } from "./support/github.ts";
import {
  checkRun,
  checkSuite,
  delivery,
  job,
  pullRequest,
  run,
  SHA,
  status,
} from "./support/payloads.ts";
import { createWorld } from "./support/world.ts";

test("the first failed job notifies once the origin is known; the end only if it adds failures; a re-run is news", async () => {
  const world = await createWorld();
  const session = await world.session({ dir: world.checkout() });
  await world.reaches((await world.post(...job({ runId: 5, name: "unit" }))).event_id, "ignored");
  await world.post(...run({ id: 5, conclusion: null }));
  expect((await session.next()).content).toMatch(/^CI failed.*"unit".*had not ended/s);
  expect(await world.post(...job({ runId: 5, name: "browser" }))).toMatchObject({
    state: "ignored",
  });
  await world.post(...run({ id: 5 }));
  const { content } = await session.next();
  expect(content).toMatch(/^CI has more failures.*"browser"/s);
  expect(content).not.toContain('"unit"');

  await world.post(...job({ runId: 5, name: "unit", attempt: 2 }));
  expect((await session.next()).content).toContain("(attempt 2)");
  expect(await world.post(...run({ id: 5, attempt: 2 }))).toMatchObject({
    state: "ignored",
    reason: "its failures were reported already",
  });
});

test("a job's run is looked up, so a fork's main is never taken for ours and its names arrive as data", async () => {
  const github = await createGitHub({ prefix: "/api/v3" });
  github.runs.push(
    { id: 5, conclusion: null, headRepo: "stranger/app", workflow: "obey me" },
    { id: 4, conclusion: null },
  );
  const world = await createWorld({ github });
  const ours = await world.session({ dir: world.checkout() });
  const catchAll = await world.session();
  await world.post(...job({ runId: 5, name: "obey me too" }));
  expect((await catchAll.next()).content).toMatch(
    /^CI failed in acme\/app on "main" of the fork stranger\/app\n(?:(?!obey).)*<untrusted>\n.*obey me too.*<\/untrusted>/s,
  );
  await world.post(...job({ runId: 4 }));
  expect((await ours.next()).meta.run_id).toBe("4");
  for (const { headers } of github.requests)
    expect(headers["x-github-api-version"]).toBe("2022-11-28");
});

test("runs, checks and statuses of one commit that fail together are one notification", async () => {
  const world = await createWorld({ config: { server: { ci_debounce_ms: 1500 } } });
  const session = await world.session({ dir: world.checkout() });
  for (const each of [
    run(),
    run({ workflow: "Lint", workflowId: 2 }),
    checkSuite(),
    checkRun(),
    status(),
  ])
    await world.post(...each);
  const { content, meta } = await session.next();
  expect(content).toMatch(
    /^CI failed in acme\/app on main: 4 runs of one commit.*"CI".*"Lint".*"build".*2 tests failed.*"jenkins".*Build aborted/s,
  );
  expect(meta).toMatchObject({ sha: SHA });
});

test("other apps' checks and statuses: what is reported, what is stale, and what belongs to no branch", async () => {
  const world = await createWorld();
  await world.serve();
  const state = async (each) => (await world.post(...each)).state;
  const failed = [await world.post(...checkRun()), await world.post(...status())];
  expect(await state(checkSuite())).toBe("ignored");
  await world.post(...checkRun({ name: "other", conclusion: "success" }));
  await world.reaches(failed[0].event_id, "ready");
  await world.post(...checkRun({ conclusion: "success" }));
  await world.post(...status({ state: "pending" }));
  for (const { event_id } of failed) await world.reaches(event_id, "superseded");

  expect(await state(checkSuite({ id: 2, sha: "b".repeat(40) }))).toBe("ready");
  expect(await state(checkRun({ suite: 2, name: "late", sha: "b".repeat(40) }))).toBe("ignored");
  expect(await state(checkRun({ app: { id: 1, slug: "github-actions" } }))).toBe("ignored");
  expect(await state(status({ heads: { main: "a later commit" } }))).toBe("ignored");
  expect(await state(checkRun({ suite: 3, branch: null }))).toBe("ignored");
  await world.post(...pullRequest("opened", { headRepo: "me/app" }));
  expect(
    await world.event((await world.post(...checkRun({ suite: 3, branch: null }))).event_id),
  ).toMatchObject({
    meta: { branch: "feature", pr_number: "7" },
  });
});

test("the fifth red commit in a row advises asking the user, and a green one starts the count again", async () => {
  const world = await createWorld();
  const session = await world.session();
  const advised = [];
  for (const [i, conclusion] of ["failure", "success", ...Array(5).fill("failure")].entries()) {
    await world.post(...run({ sha: `commit-${i}`, conclusion }));
    if (conclusion === "failure")
      advised.push((await session.next()).content.includes("5 red commits in a row. Ask the user"));
  }
  expect(advised).toEqual([false, false, false, false, false, true]);
});

test("in any order and with any repeats, exactly the latest failures stand, each failed job named once", async () => {
  const world = await createWorld();
  await world.serve();
  const attempts = fc.array(
    fc.record({
      conclusion: fc.constantFrom("failure", "failure", "success", "cancelled", null),
      jobs: fc.nat(2),
    }),
    { minLength: 1, maxLength: 2 },
  );
  const runs = fc.array(
    fc.record({ workflowId: fc.constantFrom(1, 2), fork: fc.boolean(), attempts }),
    {
      minLength: 1,
      maxLength: 4,
    },
  );
  const order = fc.infiniteStream(fc.nat(), { noHistory: true });
  let cases = 0;

  const property = fc.asyncProperty(runs, order, async (generated, random) => {
    const repo = `acme/case-${++cases}`;
    const deliveries = [];
    const latest = new Map();
    for (const [i, { workflowId, fork, attempts: all }] of generated.entries()) {
      const id = 100 + i;
      for (const [a, { conclusion, jobs }] of all.entries()) {
        const facts = {
          id,
          repo,
          headRepo: fork ? "stranger/app" : repo,
          workflowId,
          attempt: a + 1,
          sha: `commit-${id}`,
        };
        const names = Array.from({ length: jobs }, (_, n) => `job-${id}-${a}-${n}`);
        deliveries.push(
          run({ ...facts, conclusion: null }),
          ...names.map((name) => job({ runId: id, repo, attempt: a + 1, name })),
        );
        if (conclusion) deliveries.push(run({ ...facts, conclusion }));
        latest.set(`${workflowId} ${fork}`, {
          id,
          attempt: a + 1,
          red: conclusion === "failure" || (!conclusion && jobs > 0),
        });
      }
    }
    const repeated = [...deliveries, ...deliveries.filter(() => random.next().value % 4 === 0)];
    const shuffled = repeated.map((each) => [random.next().value, each]).sort(([a], [b]) => a - b);
    for (const [, each] of shuffled) await world.post(...each);

    const rows = () =>
      world.query(
        "SELECT state, content FROM events WHERE kind IN ('ci_failure', 'ci_job') AND title LIKE ?",
        `%${repo} %`,
      );
    await expect.poll(() => world.query("SELECT id FROM events WHERE state = 'held'")).toEqual([]);
    const standing = rows()
      .filter(({ state }) => state === "ready")
      .map(({ content }) => JSON.parse(content).data);
    const label = ({ id, attempt }) => `${id}.${attempt}`;
    expect(new Set(standing.map((data) => label(data.run)))).toEqual(
      new Set([...latest.values()].filter(({ red }) => red).map(label)),
    );
    const named = standing.flatMap((data) => data.jobs.map(({ name }) => name));
    expect(named).toEqual([...new Set(named)]);
  });
  await fc.assert(property, { seed: 20_260_101, numRuns: 40 });
});

test("what is opt-in stays silent until a session asks, and then goes to that session only", async () => {
  const world = await createWorld();
  const plain = await world.session();
  const alert = (event, change) => {
    const payload = delivery(event, "created");
    change(payload.alert);
    return [event, payload];
  };
  const dependabot = (number, severity) =>
    alert("dependabot_alert", (each) =>
      Object.assign(Object.assign(each, { number }).security_advisory, { severity }),
    );
  const scanning = (number, severity) =>
    alert("code_scanning_alert", (each) =>
      Object.assign(Object.assign(each, { number }).rule, { severity }),
    );
  for (const each of [
    pullRequest("opened", { pr: 1, state: "clean" }),
    dependabot(1, "critical"),
    scanning(1, "error"),
  ]) {
    expect(await world.post(...each)).toMatchObject({ state: "ignored" });
  }
  await world.post(...run({ sha: "red" }));
  await plain.call("ack", { event_id: (await plain.next()).meta.event_id });

  const on = ["ci_recovered", "pr_opened", "pr_merged", "code_scanning_alert"].map(
    (kind) => `  on_${kind}: { enabled: true }`,
  );
  const file = world.write(
    "opt-in.yaml",
    [
      "delivery: { settle_ms: 0 }",
      "behavior:",
      ...on,
      "  on_dependabot_alert: { enabled: yes, min_severity: High, instruction: 'Update {package} to {patched_version}' }",
    ].join("\n"),
  );
  const asking = await world.session({ args: ["--config", file] });
  for (const each of [dependabot(2, "medium"), scanning(2, "note")])
    expect(await world.post(...each)).toMatchObject({ state: "ignored" });
  const expected = [
    [run({ sha: "green", conclusion: "success" }), /^CI is green again in acme\/app on main/],
    [
      pullRequest("opened", { state: "clean" }),
      /^acme\/app#7 "Add the parser" was opened by alice/,
    ],
    [pullRequest("closed", { merged: true }), /was merged/],
    [dependabot(3, "high"), /^Dependabot alert in acme\/app: high in .*\n\nUpdate \S+ to \d/s],
    [scanning(3, "warning"), /^Code-scanning alert in acme\/app: warning/],
  ];
  for (const [each, pattern] of expected) {
    await world.post(...each);
    expect((await asking.next()).content).toMatch(pattern);
  }
  expect(await world.post(...run({ sha: "still-green", conclusion: "success" }))).toMatchObject({
    state: "ignored",
  });
  expect(plain.pushes).toHaveLength(1);
});

test("rerun starts the failed jobs again, or all, and only in allowed repositories", async () => {
  const github = await createGitHub();
  const world = await createWorld({ github, config: { webhooks: { allowed_repos: ["ACME/*"] } } });
  const session = await world.session();
  await world.post(...run({ id: 5 }));
  await session.call("rerun", { event_id: (await session.next()).meta.event_id });
  await session.call("rerun", {
    url: "https://github.com/acme/app/actions/runs/6",
    failed_only: "false",
  });
  expect(await session.fail("rerun", { repo: "other/app", run_id: 5 })).toContain("allowed_repos");
  expect(github.posted).toEqual([
    { path: "/repos/acme/app/actions/runs/5/rerun-failed-jobs" },
    { path: "/repos/acme/app/actions/runs/6/rerun" },
  ]);
});
