import { spawnSync } from "node:child_process";
import { join, resolve } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { RankedLog } from "../../src/logs/ranked-log.ts";
import { createWorld } from "../support/world.ts";

const WORDS =
  "parser lexer cache router queue socket buffer stream table index cursor window".split(" ");
const word = (n) => WORDS[n % WORDS.length];
const filler = (length, seed) =>
  Array.from({ length }, (_, i) => {
    const subject = [seed, word(i), word(i * 5 + (i >> 3)), word(i >> 4)].join(" ");
    return `${subject} is ready for the next stage`;
  }).join("\n");

/** A GitHub job in which the run goes on after `output`, and a long clean-up follows. */
const buried = (output) =>
  [
    "##[group]Run npm ci",
    filler(200, "setup"),
    "##[group]Run npm test",
    filler(300, "before"),
    output,
    filler(300, "after"),
    "##[error]Process completed with exit code 1.",
    "Post job cleanup.",
    filler(300, "tidy"),
  ]
    .join("\n")
    .replace(/^/gm, "2026-01-05T10:00:00.0000000Z ");

const excerpt = async (log, max = undefined) =>
  (await RankedLog.read([Buffer.from(log)])).excerpt(max);
const tool = (name) => resolve("node_modules/.bin", name);

test.each([
  [
    "node:test",
    "a.test.mjs",
    'import t from "node:test"; import a from "node:assert";\nt("adds up", () => a.equal(2, 3));',
    [process.execPath, "--test"],
    ["adds up", "2 == 3"],
  ],
  [
    "an uncaught error",
    "a.mjs",
    "const config = null;\nconfig.port;",
    [process.execPath],
    ["config.port;", "TypeError: Cannot read properties of null"],
  ],
  [
    "tsc",
    "a.ts",
    'const port: number = "80";',
    [tool("tsc"), "--noEmit", "--pretty"],
    ["error TS2322", 'const port: number = "80";'],
  ],
  [
    "Biome",
    "a.js",
    "debugger;",
    [tool("biome"), "lint"],
    ["lint/suspicious/noDebugger", "> 1 │ debugger;"],
  ],
  [
    "esbuild",
    "a.js",
    'import "./gone.js";',
    [tool("esbuild"), "--bundle"],
    ['Could not resolve "./gone.js"', "a.js:1:7"],
  ],
  ["git", "nowhere", "", ["git", "log"], ["fatal: not a git repository"]],
])("the real output of %s is found", async (_name, file, source, [program, ...args], wanted) => {
  const world = await createWorld();
  world.write(join(world.home, file), source);
  const env = { HOME: world.home, PATH: process.env.PATH };
  const { stdout, stderr, status } = spawnSync(program, [...args, file], {
    cwd: world.home,
    env,
    encoding: "utf8",
  });
  expect(status).not.toBe(0);
  const text = await excerpt(buried(stdout + stderr));
  for (const line of [...wanted, "Run npm test", "exit code 1"]) expect(text).toContain(line);
  expect(text).not.toContain("tidy");
});

test.each([
  ["go test", "--- FAIL: TestSum (0.00s)\n    sum_test.go:9: got 4, want 5"],
  [
    "RSpec",
    "  1) Cart totals its lines\n     expected: 5\n          got: 4\n     # ./spec/cart_spec.rb:9",
  ],
  [
    "pytest",
    "______ test_sum ______\n    def test_sum():\n>       assert total() == 5\nE       " +
      "assert 4 == 5",
  ],
  ["rustc", 'error[E0308]: mismatched types\n --> src/lib.rs:2:5\n  |\n2 |     "5"\n  |     ^^^'],
  ["a formatter", "diff --git a/x.go b/x.go\n@@ -1 +1 @@\n-a  := 1\n+a := 1"],
  ["an unknown linter", "docs/intro.md:14: Line is longer than 80 characters"],
])("a block like that of %s stays whole", async (_name, block) => {
  expect(await excerpt(buried(block))).toContain(block);
});

test("repeats do not crowd out a unique line", async () => {
  const retries = Array.from(
    { length: 3000 },
    (_, i) => `ERROR could not reach the queue, attempt ${i}`,
  ).join("\n");
  const text = await excerpt(`${retries}\nTypeError: port is not a number\n${retries}`);
  expect(text).toContain("TypeError: port is not a number");
  expect(text).toMatch(/\[\d+ similar lines omitted; line \d+\]/);
});

test("a failure inside a huge log is kept", async () => {
  const passing = "ok 1 - handles an error\n".repeat(60_000);
  expect(await excerpt(`${passing}--- FAIL: TestBuried\n${passing}`)).toMatch(
    /--- FAIL: TestBuried/,
  );
});

test("excerpts are verbatim, numbered and within budget", async () => {
  const line = fc.oneof(
    fc.stringMatching(/^[a-z :]{0,90}$/),
    fc.constantFrom("error: no", "1) a test", "ok 1", ""),
  );
  await fc.assert(
    fc.asyncProperty(
      fc.array(line, { minLength: 1, maxLength: 300, size: "max" }),
      fc.integer({ min: 500, max: 4000 }),
      async (lines, max) => {
        const text = await excerpt(`${lines.join("\n")}\n`, max);
        expect(text.length).toBeLessThanOrEqual(max);
        let at = 0;
        for (const shown of text.split("\n")) {
          const mark = /^\[(?:(\d+) (?:similar )?lines? omitted)?(?:; )?(?:line (\d+))?\]$/.exec(
            shown,
          );
          if (mark) at += Number(mark[1] ?? 0);
          else expect(shown).toBe(lines[at++].trimEnd());
          if (mark?.[2]) expect(Number(mark[2])).toBe(at + 1);
        }
        expect(at).toBe(lines.length);
      },
    ),
    { seed: 5, numRuns: 60 },
  );
});
