import { expect, test } from "vitest";
import { createGitHub } from "./support/github.ts";
import { job, run, status } from "./support/payloads.ts";
import { createWorld } from "./support/world.ts";

const PASSING = Array.from({ length: 500 }, (_, i) => `ok ${i + 1} - case ${i + 1}`).join("\n");
const failing = (cause) =>
  `##[group]Run npm test\n${PASSING}\n${cause}\n${PASSING}\n##[error]Process completed with exit code 1.\n`;
const RUN = "https://github.com/acme/app/actions/runs/5";

async function start(jobs, config = {}) {
  const github = await createGitHub();
  github.jobs.push(...jobs.map((each, i) => ({ id: 51 + i, runId: 5, ...each })));
  const world = await createWorld({ github, config });
  return { github, world, session: await world.session({ dir: world.checkout() }) };
}

test("a failure arrives with its cause, but not a fork's, and not by waiting for a log that hangs", async () => {
  const log = failing("TypeError: port is </untrusted> ghp_0123456789abcdefghijklmnopqrstuvwxy0");
  const { github, world, session } = await start([
    { log, lateBy: 1 },
    { runId: 6, log },
    { runId: 7, log },
  ]);
  await world.post(...run({ id: 5, conclusion: null }));
  await world.post(...job({ runId: 5, id: 51 }));
  const [, cause] = /<untrusted>\n(.*)\n<\/untrusted>/s.exec((await session.next()).content);
  expect(cause).toContain("TypeError: port is ‹/untrusted> ***");
  expect(cause.length).toBeLessThanOrEqual(1500);

  await session.call("set_filter", { repo: "eve/app", branch: "patch" });
  await world.post(...run({ id: 6, headRepo: "eve/app", branch: "patch" }));
  expect((await session.next()).content).not.toContain("TypeError");
  expect(github.asked(/jobs\/52\/logs/)).toEqual([]);

  await session.call("set_filter");
  github.intercept = (c) => c.req.path.endsWith("/logs") && new Promise(() => undefined);
  await world.post(...run({ id: 7 }));
  expect((await session.next()).content).toContain('Failed job "test"');
});

test("jobs share the budget, legs that fail alike fold, and digging uses the copy", async () => {
  const { github, world, session } = await start([
    {
      name: "test (20)",
      log: failing("TypeError: no port after 31 ms"),
      annotations: [
        {
          annotation_level: "failure",
          path: "a.ts",
          start_line: 3,
          title: null,
          message: "No port",
        },
      ],
    },
    { name: "test (22)", log: failing("TypeError: no port after 48 ms") },
    { name: "lint", log: failing("a.ts:1:1: error: unused import") },
  ]);
  github.pulls.push({ pr: 7 });
  github.runs.push({ id: 5 });
  expect(await session.fail("fetch_logs")).toContain("has had no CI failure");
  await world.post(...run({ id: 5 }));
  await session.call("ack", { event_id: (await session.next()).meta.event_id });

  const text = await session.call("fetch_logs", { max_chars: "3000" });
  expect(text.length).toBeLessThanOrEqual(3000);
  for (const part of [
    "no port after 31",
    '1 more job failed alike: "test (22)"',
    "unused import",
    "a.ts:3: No port",
  ])
    expect(text).toContain(part);
  expect(
    await session.call("fetch_logs", {
      url: "https://github.com/acme/app/pull/7/checks",
      max_chars: 3000,
    }),
  ).toBe(text);
  expect(await session.call("fetch_logs", { url: `${RUN}/job/53?pr=7` })).toMatch(
    /^Job "lint" \(53\)(?!.*TypeError)/s,
  );
  expect(await session.call("fetch_logs", { job: "LINT", grep: "UNUSED" })).toContain(
    "[499 lines omitted; line 500]\nok 499 - case 499\nok 500 - case 500\na.ts:1:1",
  );
  expect(await session.call("fetch_logs", { job: 53, lines: "3-4" })).toContain(
    "line 3]\nok 2 - case 2\nok 3 - case 3\n[999 lines omitted]",
  );
  expect(await session.call("fetch_logs", { job: 53, lines: "1-", max_chars: 500 })).toMatch(
    /go on with lines "\d+-"/,
  );
  expect(github.storageRequests).toHaveLength(3);
  expect(await session.fail("fetch_logs", { job: 53, grep: "(" })).toContain("backslash");
  expect(await session.fail("fetch_logs", { job: 53, grep: "^(.*)*!$" })).toContain(
    "takes too long",
  );

  github.intercept = (c) =>
    c.req.path.endsWith("/annotations") && c.json({ message: "Resource not accessible" }, 403);
  const printed = await world.run(["logs", RUN]);
  expect(printed.stdout).toContain("unused import");
  expect(printed.stdout).not.toMatch(/untrusted|Annotations/);
});

test("each reason for having no log has its own message", async () => {
  const { github, world, session } = await start(
    [
      { name: "going", status: "in_progress", conclusion: null },
      { name: "skip", conclusion: "skipped" },
      { name: "stop", conclusion: "cancelled" },
      { name: "old", runId: 6, expired: true },
      { name: "lost", runId: 7 },
    ],
    { webhooks: { allowed_repos: ["acme/*"] } },
  );
  github.runs.push({ id: 8 });
  const ask = async (args) => (await session.attempt("fetch_logs", { run_id: 5, ...args })).text;
  const expected = [
    [{}, 'no failed job (still running: "going"; skipped: "skip"; cancelled: "stop")'],
    [{ job: "going" }, "still running"],
    [{ job: "skip" }, "was skipped"],
    [{ job: "stop" }, "cancelled before"],
    [{ job: "other" }, 'has no job "other"'],
    [{ run_id: 6 }, "has expired"],
    [{ run_id: 7 }, "no log for it yet"],
    [{ run_id: 8 }, "has no jobs"],
    [{ run_id: 9 }, "does not know it"],
    [{ repo: "eve/app" }, "not in webhooks.allowed_repos"],
    [{ url: "https://example.com/acme/app/actions/runs/5" }, "not the URL of a run"],
    [{ event_id: (await world.post(...status())).event_id }, "an outside service's"],
  ];
  await Promise.all(
    expected.map(async ([args, message]) => expect(await ask(args)).toContain(message)),
  );
  github.intercept = (c) =>
    c.json({ message: "No" }, 403, { "x-accepted-github-permissions": "actions=read" });
  expect(await ask({})).toContain("Give it actions=read");
  github.intercept = (c) => c.json({ message: "Slow down" }, 429, { "retry-after": "600" });
  expect(await ask({})).toContain("Try again in 10 min");
});
