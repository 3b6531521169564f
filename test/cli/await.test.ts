import { expect, test } from "vitest";
import { createGitHub } from "../support/github.ts";
import { createWorld } from "../support/world.ts";

test.each([
  ["a status", ["url", "<github>/", "-s", "401"], 0, "success", "returned status 401"],
  ["a missing file", ["file", "gone", "--event", "delete"], 0, "success", "gone already absent"],
  ["a command", ["cmd", "echo ' done '"], 0, "success", /^done$/],
  ["a timeout", ["cmd", "echo stuck; sleep 600", "-t", "1"], 1, "timeout", "Last output: stuck"],
  ["an abort pattern", ["cmd", "echo denied; false", "-a", "denied"], 2, "error", "denied"],
  ["a failed run", ["gh-run", "5", "-r", "acme/app"], 2, "error", "Run 5 completed with failure."],
  ["a bad port", ["port", "localhost", "http"], 2, "error", "port must be a whole number"],
])("%s has mcp-await's JSON and exit code", async (_name, args, code, status, detail) => {
  const github = await createGitHub();
  github.runs.push({ id: 5 });
  const world = await createWorld({ github });
  const ran = await world.run(["await", ...args.map((arg) => arg.replace("<github>", github.url))]);
  expect({ ...JSON.parse(ran.stdout), code: ran.code }).toEqual({
    code,
    status,
    elapsed_seconds: expect.any(Number),
    detail: expect.stringMatching(detail),
  });
});

test("a missing argument exits 2", async () => {
  const world = await createWorld();
  expect((await world.run(["await", "port"])).code).toBe(2);
});
