import { expect, test } from "vitest";
import { installAsReleased } from "../support/client.ts";
import { createWorld } from "../support/world.ts";

const FLAG = "--dangerously-load-development-channels|server:el";

async function elClaude(args, { install = () => undefined, env = {} } = {}) {
  const world = await createWorld();
  await install(world);
  world.program("claude", "console.log(process.argv.slice(2).join('|')); process.exit(7)");
  return world.run(["claude", ...args], { env });
}
const init = (world) => world.run(["init", "--yes"]);

test.each([
  [["--model", "x", "fix it"], `--model|x|fix it|${FLAG}`],
  [["--", "stop"], `${FLAG}|--|stop`],
  [["agents"], "agents"],
  [["attach", "ab12"], "attach|ab12"],
  [["mcp", "list"], "mcp|list"],
  [["--bg", "fix it"], expect.stringMatching(/^--bg\|fix it\|--settings\|.*EL_LAUNCHER_PID/)],
])("%j is passed on, and it ends as Claude Code does", async (args, expected) => {
  const { code, stdout } = await elClaude(args);
  expect([code, stdout.trim()]).toEqual([7, expected]);
});

test("it says so if there is no claude", async () => {
  expect(await (await createWorld()).run(["claude"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("Install Claude Code"),
  });
});

test.each([
  ["nothing about a sound set-up", [], { install: init }, /^$/],
  ["that el is not set up", [], {}, /^el: el is not registered.*el init.*\n$/],
  ["that its hooks are old", [], { install: installAsReleased }, /^el: .*el init` again\.\n$/],
  [
    "that the hook takes over",
    [],
    { install: init, env: { DO_NOT_TRACK: "1" } },
    /^el: DO_NOT_TRACK .*"ignored".*hook wakes.*\n$/,
  ],
  ["nothing under -p", ["-p", "hello"], {}, /^$/],
  ["nothing for a subcommand", ["logs"], {}, /^$/],
])("it says %s", async (_name, args, options, expected) => {
  expect((await elClaude(args, options)).stderr).toMatch(expected);
});
