import { expect, test } from "vitest";
import { createGitHub } from "../support/github.ts";
import { startHost, startSession } from "../support/github-session.ts";
import { pullRequest, push } from "../support/payloads.ts";
import { createWorld } from "../support/world.ts";

test("a push to a busy base checks only the session's pull request", async () => {
  const github = await createGitHub();
  for (let pr = 1; pr <= 104; pr++)
    github.pulls.push({ pr, branch: `theirs-${pr}`, state: "dirty" });
  const mine = { pr: 105, branch: "feature", state: "unknown" };
  github.pulls.push(mine);
  // GitHub knows the state only when it is asked a second time.
  github.intercept = () => {
    if (github.asked(/pulls\/105$/).length > 1) mine.state = "dirty";
  };
  const { world, session } = await startSession({ github, branch: "feature" });
  await world.post(...push("main"));
  expect(await session.next()).toMatchObject({
    content: expect.stringMatching(/^acme\/app#105 "Add the parser" has conflicts with main\n/),
    meta: { kind: "merge_conflict", pr_number: "105", branch: "feature" },
  });
  expect(github.asked(/pulls\/\d+$/)).toHaveLength(2);
});

test("a push to a pull request checks it", async () => {
  const github = await createGitHub();
  github.pulls.push({ pr: 7, state: "behind" });
  const world = await createWorld({ github });
  const session = await world.session();
  await world.post(...pullRequest("synchronize"));
  expect((await session.next()).meta.kind).toBe("branch_behind");
});

const inState = (state) => pullRequest("synchronize", { state });

test.each([
  ["blocked is not behind", ["blocked", "behind"], [false, true]],
  ["blocked does not end behind", ["behind", "blocked", "behind"], [true, false, false]],
  ["a conflict is announced once", ["behind", "dirty", "dirty"], [true, true, false]],
  ["a new conflict is announced again", ["dirty", "clean", "dirty"], [true, false, true]],
])("%s", async (_name, states, expected) => {
  const { stateOf } = await startHost();
  const announced = [];
  for (const state of states) announced.push((await stateOf(inState(state))) === "ready");
  expect(announced).toEqual(expected);
});

test("only the latest state stands", async () => {
  const { world } = await startHost();
  for (const state of ["behind", "dirty", "clean"]) await world.post(...inState(state));
  const { event_id } = await world.post(...inState("dirty"));
  const ready = (await world.events()).filter(({ state }) => state === "ready");
  expect(ready.map(({ id }) => id)).toEqual([event_id]);
});

test("closing supersedes a conflict", async () => {
  const { world } = await startHost();
  const { event_id } = await world.post(...inState("dirty"));
  await world.post(...pullRequest("closed"));
  expect(await world.reaches(event_id, "superseded")).toContain("closed");
});
