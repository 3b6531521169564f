import { spawnSync } from "node:child_process";
import { join, resolve } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { RankedLog } from "../src/logs/ranked-log.ts";
import { createWorld } from "./support/world.ts";

const WORDS =
  "parser lexer cache router queue socket buffer stream table index cursor window".split(" ");
const chatter = (n, seed) =>
  Array.from(
    { length: n },
    (_, i) =>
      `${seed} ${WORDS[i % 12]} ${WORDS[(i * 5 + (i >> 3)) % 12]} ${WORDS[(i >> 4) % 12]} is ready for the next stage`,
  ).join("\n");

/** A GitHub job in which the run goes on after `output`, and a long clean-up follows. */
const buried = (output) =>
  [
    "##[group]Run npm ci",
    chatter(200, "setup"),
    "##[group]Run npm test",
    chatter(300, "before"),
    output,
    chatter(300, "after"),
    "##[error]Process completed with exit code 1.",
    "Post job cleanup.",
    chatter(300, "tidy"),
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
])(
  "the real output of %s is found in the middle of a long job",
  async (_name, file, source, [program, ...args], wanted) => {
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
  },
);

test.each([
  ["go test", "--- FAIL: TestSum (0.00s)\n    sum_test.go:9: got 4, want 5"],
  [
    "RSpec",
    "  1) Cart totals its lines\n     expected: 5\n          got: 4\n     # ./spec/cart_spec.rb:9",
  ],
  [
    "pytest",
    "______ test_sum ______\n    def test_sum():\n>       assert total() == 5\nE       assert 4 == 5",
  ],
  ["rustc", 'error[E0308]: mismatched types\n --> src/lib.rs:2:5\n  |\n2 |     "5"\n  |     ^^^'],
  ["a formatter", "diff --git a/x.go b/x.go\n@@ -1 +1 @@\n-a  := 1\n+a := 1"],
  ["an unknown linter", "docs/intro.md:14: Line is longer than 80 characters"],
])("a block in the manner of %s stays whole, and says where it is", async (_name, block) => {
  expect(await excerpt(buried(block))).toContain(block);
});

test("repeats fold, and do not crowd out what is said once", async () => {
  const retries = Array.from(
    { length: 3000 },
    (_, i) => `ERROR could not reach the queue, attempt ${i}`,
  ).join("\n");
  const text = await excerpt(`${retries}\nTypeError: port is not a number\n${retries}`);
  expect(text).toContain("TypeError: port is not a number");
  expect(text).toMatch(/\[\d+ similar lines omitted; line \d+\]/);
});

test("a failure in the middle of a log too long to rank whole is kept", async () => {
  const passing = "ok 1 - handles an error\n".repeat(60_000);
  expect(await excerpt(`${passing}--- FAIL: TestBuried\n${passing}`)).toMatch(
    /--- FAIL: TestBuried/,
  );
});

test("any log gives verbatim lines under true line numbers, within the budget", async () => {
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

test("el logs reads a log however it was saved, and prints nothing else", async () => {
  const world = await createWorld();
  const log =
    "\x1b[31merror: naïve\x1b[0m\r\nget 10%\rget 90%\rget 100%\r\n^[[1mkey ghp_0123456789abcdefghijklmnopqrstuvwxyz^[[0m\r\n";
  const forms = [
    `\ufeff${log}`,
    Buffer.from(`\ufeff${log}`, "utf16le"),
    Buffer.from(log, "utf16le").swap16(),
    gzipSync(log),
  ];
  const results = await Promise.all([
    ...forms.map((form, i) => world.run(["logs", world.write(`${i}.log`, form)])),
    world.run(["logs", "-"], { input: log }),
  ]);
  for (const result of results)
    expect(result).toEqual({
      code: 0,
      stdout: "[line 1]\nerror: naïve\nget 100%\nkey ***\n",
      stderr: "",
    });
  const endless = await world.run(["logs", "-"], {
    input: Buffer.concat([Buffer.alloc(3e6, 0xfe), Buffer.from(" fatal: the end")]),
  });
  expect(endless.stdout).toMatch(/characters omitted\].* fatal: the end\n$/);
  expect(await world.run(["logs", "gone.log"])).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining("Cannot read gone.log"),
  });
});
