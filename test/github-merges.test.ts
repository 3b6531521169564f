import { expect, test } from "vitest";
import { createGitHub } from "./support/github.ts";
import { pullRequest, push } from "./support/payloads.ts";
import { createWorld } from "./support/world.ts";

test("after a push to the base, el pages through all pull requests and asks again while the state is unknown", async () => {
  const github = await createGitHub();
  for (let pr = 1; pr <= 104; pr++)
    github.pulls.push({ pr, branch: `theirs-${pr}`, state: "dirty" });
  const mine = { pr: 105, branch: "feature", state: "unknown" };
  github.pulls.push(mine);
  github.intercept = () => {
    if (github.asked(/pulls\/105$/).length > 1) mine.state = "dirty";
  };
  const world = await createWorld({ github });
  const session = await world.session({ dir: world.checkout(undefined, "feature") });
  await world.post(...push("main"));
  expect(await session.next()).toMatchObject({
    content: expect.stringMatching(/^acme\/app#105 "Add the parser" has conflicts with main\n/),
    meta: { kind: "merge_conflict", pr_number: "105", branch: "feature" },
  });
  expect(github.asked(/pulls\/\d+$/)).toHaveLength(2);
});

test("a push to the pull request is followed up too", async () => {
  const github = await createGitHub();
  github.pulls.push({ pr: 7, state: "behind" });
  const world = await createWorld({ github });
  const session = await world.session();
  await world.post(...pullRequest("synchronize"));
  expect((await session.next()).meta.kind).toBe("branch_behind");
});

test("each state is announced once, blocked is not behind, and a state that has ended is stale", async () => {
  const world = await createWorld();
  await world.serve();
  const answers = [];
  for (const state of [
    "blocked",
    "behind",
    "blocked",
    "behind",
    "dirty",
    "dirty",
    "clean",
    "dirty",
  ]) {
    answers.push(await world.post(...pullRequest("synchronize", { state })));
  }
  expect(answers.map(({ state }) => state === "ready")).toEqual([
    false,
    true,
    false,
    false,
    true,
    false,
    false,
    true,
  ]);
  expect(
    (await world.events()).filter(({ state }) => state === "ready").map(({ id }) => id),
  ).toEqual([answers[7].event_id]);
  await world.post(...pullRequest("closed"));
  expect(await world.reaches(answers[7].event_id, "superseded")).toContain("closed");
});
