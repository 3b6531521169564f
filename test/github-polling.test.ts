import { expect, test } from "vitest";
import { createGitHub } from "./support/github.ts";
import { reviewComment, run } from "./support/payloads.ts";
import { createWorld } from "./support/world.ts";

async function polling({ poll = {}, ...options } = {}) {
  const github = await createGitHub();
  const config = {
    github: { poll: { enabled: true, interval_ms: 100, active_interval_ms: 100, ...poll } },
  };
  const world = await createWorld({ github, config, ...options });
  /** Waits until a whole poll has started and ended after this call. */
  const polled = async (repo = "acme/app") => {
    const rounds = () => github.asked(new RegExp(`^/repos/${repo}$`)).length;
    const before = rounds();
    await expect.poll(rounds).toBeGreaterThan(before + 1);
  };
  return { github, world, polled };
}

test("with only gh logged in, a session hears of runs, checks, comments and conflicts, and of no history", async () => {
  const { github, world, polled } = await polling({
    env: { GITHUB_TOKEN: undefined, GITHUB_WEBHOOK_SECRET: undefined },
  });
  world.program("gh", `console.log("${github.token}")`);
  const pull = { pr: 7, branch: "feature" };
  github.pulls.push(pull);
  github.runs.push({ id: 1, branch: "feature" }, { id: 2 });
  for (let id = 1; id <= 100; id++) github.remarks.push({ sort: "comment", id, body: "history" });
  const session = await world.session({ dir: world.checkout(undefined, "feature") });
  await polled();

  const news = [
    [
      () => github.runs.push({ id: 3, branch: "feature", sha: "b" }),
      /^CI failed in acme\/app on feature/,
    ],
    [
      () => github.runs.push({ id: 4 }, { id: 5, headRepo: "stranger/app" }),
      /^CI failed in acme\/app on main/,
    ],
    [() => github.checks.push({ id: 6, branch: "feature" }), /on feature: "build"/],
    [() => github.statuses.push({ id: 7 }), /on main: "jenkins"/],
    [() => github.remarks.push({ sort: "comment", id: 101, body: "on page two" }), /on page two/],
    [
      () =>
        github.remarks.push(
          { sort: "review", id: 8, state: "PENDING", body: "a draft" },
          { sort: "inline", id: 9 },
        ),
      /commented on acme\/app#7 at /,
    ],
    [
      () => Object.assign(github.remarks.at(-2), { state: "CHANGES_REQUESTED", body: "sent" }),
      /requested changes.*sent/s,
    ],
    [() => Object.assign(pull, { state: "dirty" }), /has conflicts with main/],
  ];
  for (const [happen, pattern] of news) {
    happen();
    expect((await session.next()).content).toMatch(pattern);
  }
  await polled();
  expect(session.pushes).toHaveLength(news.length);
  expect(github.requests.slice(-8, -1).map(({ status }) => status)).toEqual(Array(7).fill(304));
  expect(await session.call("status")).toMatch(/acme\/app: polled \(feature, the default branch\)/);
});

test("it polls faster while a run is in progress, and reports its first failed job", async () => {
  const { github, world, polled } = await polling({ poll: { interval_ms: 600_000 } });
  github.runs.push({ id: 1, conclusion: null });
  const session = await world.session({ dir: world.checkout() });
  await polled();
  github.jobs.push({ id: 11, runId: 1, name: "unit" });
  expect((await session.next()).content).toMatch(/"unit".*had not ended/s);
});

test("what both a poll and a webhook see is one event, and a working webhook ends the polling until it falls silent", async () => {
  const { github, world, polled } = await polling();
  const advance = world.fakeClock();
  github.pulls.push({ pr: 7, branch: "feature" });
  const dir = world.checkout(undefined, "feature");
  const session = await world.session({ dir });
  await world.run(["trigger", "review"], { cwd: dir });
  await session.next();
  await polled();
  github.remarks.push({ sort: "inline", id: 9 });
  const { event_id } = (await session.next()).meta;
  expect(await world.post(...reviewComment({ id: 9 }))).toMatchObject({
    state: "duplicate",
    event_id,
  });
  expect(await session.call("status")).toContain("its webhook works, so it is not polled");

  await world.post(...run({ id: 3, branch: "feature" }));
  await session.next();
  github.runs.push({ id: 3, branch: "feature" });
  github.remarks.push({ sort: "comment", id: 10, body: "missed by the webhook" });
  advance(11 * 60_000);
  expect((await session.next()).content).toContain("missed by the webhook");
  await polled();
  expect(session.pushes).toHaveLength(4);
});

test("sessions share one poller, WATCH_REPOS is polled too, and a catch-all takes nothing polled", async () => {
  const { github, world, polled } = await polling();
  const catchAll = await world.session();
  const dir = world.checkout();
  await world.session({ dir });
  await world.session({ dir, env: { WATCH_REPOS: "acme/lib" } });
  await polled("acme/lib");
  github.runs.push({ id: 1, repo: "acme/lib" });
  await expect
    .poll(() => world.query("SELECT reason FROM events WHERE state = 'ready'"))
    .toEqual([{ reason: expect.stringContaining("no session is in acme/lib") }]);
  expect(catchAll.pushes).toEqual([]);
  expect(github.asked(/^\/repos\/acme\/app$/).filter(({ status }) => status === 200)).toHaveLength(
    1,
  );
});

test("it stays within a fifth of the hourly limit, across a change of host too", async () => {
  const { github, world } = await polling();
  github.limit = 15;
  const dir = world.checkout();
  const first = await world.session({ dir });
  await expect
    .poll(() => first.call("status"))
    .toContain("polling used 3 of its 3 requests an hour");
  await first.kill();
  const second = await world.session({ dir });
  await world.post("ping", {});
  expect(await second.call("status")).toContain("used 3 of its 3");
  expect(github.requests).toHaveLength(3);
});

test("it obeys Retry-After, and a token that may not read checks polls the rest", async () => {
  const { github, world, polled } = await polling();
  const advance = world.fakeClock();
  github.intercept = (c) =>
    c.json({ message: "You have exceeded a secondary rate limit" }, 403, { "retry-after": "600" });
  const session = await world.session({ dir: world.checkout() });
  await expect.poll(() => session.call("status")).toContain("GitHub asked for a pause of 10 min");
  await world.run(["status"]);
  expect(github.requests).toHaveLength(1);

  github.intercept = (c) =>
    c.req.path.endsWith("check-runs")
      ? c.json({ message: "Resource not accessible" }, 403)
      : undefined;
  advance(601_000);
  await polled();
  github.runs.push({ id: 1 });
  expect((await session.next()).meta.run_id).toBe("1");
});
