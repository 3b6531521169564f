import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { temporaryDir } from "./support/store.ts";

function check(files) {
  const root = temporaryDir();
  for (const [path, code] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), code);
  }
  return spawnSync(process.execPath, ["scripts/layers.mjs", root], { encoding: "utf8" });
}

test("imports that run downward pass", () => {
  const files = { "host/a.ts": 'import "../core/b.ts";', "core/b.ts": "" };
  expect(check(files)).toMatchObject({ status: 0, stderr: "" });
});

test.each([
  ["host/ is above core/", { "core/a.ts": 'import "../host/b.ts";' }],
  ["sources never import each other", { "sources/a/x.ts": 'import "../b/x.ts";' }],
  ["pipeline/ may import only store and core", { "pipeline/a.ts": 'import "../config/b.ts";' }],
  ["only store/ speaks SQL", { "cli/a.ts": 'import "better-sqlite3";' }],
  [
    "an import cycle: core/a.ts -> core/b.ts -> core/a.ts",
    { "core/a.ts": 'import type { B } from "./b.ts";', "core/b.ts": 'await import("./a.ts");' },
  ],
])("the check says: %s", (problem, files) => {
  expect(check(files)).toMatchObject({ status: 1, stderr: expect.stringContaining(problem) });
});
