import { join } from "node:path";
import { expect, test } from "vitest";
import { createWorld } from "../support/world.ts";

/** Runs `el listen` on a machine where the user has these scripts, which print their arguments. */
async function listen(args, scripts = []) {
  const world = await createWorld();
  for (const name of scripts) {
    const path = join(world.home, `.config/claude-event-listeners/sources.d/${name}.sh`);
    world.write(path, '#!/bin/sh\necho "$@"; exit 7', 0o755);
  }
  return world.run(["listen", ...args]);
}

test("a built-in listener has help with an example", async () => {
  expect(await listen(["log-tail", "--help"])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^Usage: el listen log-tail.*Example:\n {2}el listen log-tail/s),
  });
});

test("no listener is an error that shows the help", async () => {
  expect(await listen([])).toEqual({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining("file-change"),
  });
});

test.each([
  ["a user's listener", "mine"],
  ["a replaced built-in listener", "file-change"],
])("%s gets every argument", async (_name, name) => {
  expect(await listen([name, "--help", "--", "--root"], [name])).toMatchObject({
    code: 7,
    stdout: "--help -- --root\n",
  });
});

test("a command keeps arguments that look like flags", async () => {
  expect(await listen(["command", "sh", "-c", 'echo "$@"', "sh", "--help", "--"])).toMatchObject({
    code: 0,
    stdout: "--help --\n",
  });
});
