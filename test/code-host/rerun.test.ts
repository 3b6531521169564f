import { expect, test } from "vitest";
import { createGitHub } from "../support/github.ts";
import { startSession } from "../support/github-session.ts";
import { run } from "../support/payloads.ts";
import { createWorld } from "../support/world.ts";

const config = { webhooks: { allowed_repos: ["ACME/*"] } };

test("rerun starts an event's failed jobs", async () => {
  const github = await createGitHub();
  const world = await createWorld({ github, config });
  const session = await world.session();
  await world.post(...run({ id: 5 }));
  await session.call("rerun", { event_id: (await session.next()).meta.event_id });
  expect(github.posted).toEqual([{ path: "/repos/acme/app/actions/runs/5/rerun-failed-jobs" }]);
});

test("rerun can start every job", async () => {
  const github = await createGitHub();
  const { session } = await startSession({ github, config });
  await session.call("rerun", {
    url: "https://github.com/acme/app/actions/runs/6",
    failed_only: "false",
  });
  expect(github.posted).toEqual([{ path: "/repos/acme/app/actions/runs/6/rerun" }]);
});

test("rerun refuses a repository that is not allowed", async () => {
  const github = await createGitHub();
  const { session } = await startSession({ github, config });
  expect(await session.fail("rerun", { repo: "other/app", run_id: 5 })).toContain("allowed_repos");
  expect(github.posted).toEqual([]);
});
