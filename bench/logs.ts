// Recall of the excerpt on labelled logs, beside two tails; then time and memory on huge logs.
import { spawnSync } from "node:child_process";
import {
  closeSync,
  existsSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { gunzipSync } from "node:zlib";
import { mask } from "../src/core/mask.ts";
import { RankedLog } from "../src/logs/ranked-log.ts";

const mean = (values) =>
  ((100 * values.reduce((sum, value) => sum + value, 0)) / values.length).toFixed(1);

async function measureRecall(folder) {
  const { baseline, recall } = await import(pathToFileURL(resolve(folder, "score.mjs")).href);
  const rows = {};
  for (const set of readdirSync(folder, { withFileTypes: true }).filter((entry) =>
    entry.isDirectory(),
  )) {
    const cases = [];
    for (const file of readdirSync(join(folder, set.name)).filter((name) =>
      name.endsWith(".json"),
    )) {
      const { project, required } = JSON.parse(readFileSync(join(folder, set.name, file), "utf8"));
      const raw = gunzipSync(readFileSync(join(folder, set.name, file.replace(/json$/, "log.gz"))));
      const log = await RankedLog.read([raw], mask);
      const texts = [
        raw.toString().slice(-8000),
        baseline(raw.toString()),
        log.excerpt(),
        log.excerpt(1390, 0.4),
      ];
      cases.push({ project, scores: texts.map((text) => recall(required, text)) });
    }
    const projects = [...new Set(cases.map(({ project }) => project))].sort();
    const of = (column, some = cases) => mean(some.map(({ scores }) => scores[column]));
    const half = (parity) =>
      cases.filter(({ project }) => projects.indexOf(project) % 2 === parity);
    rows[set.name] = {
      logs: cases.length,
      "raw tail": of(0),
      "cleaned tail": of(1),
      el: of(2),
      "even projects": of(2, half(0)),
      "odd projects": of(2, half(1)),
      "notification's part": of(3),
    };
  }
  console.table(rows);
}

function measureSize() {
  const dir = mkdtempSync(join(tmpdir(), "el-bench-"));
  const stamp = "2026-01-05T10:00:00.0000000Z ";
  const lines = (make) => (block) =>
    Array.from({ length: 10_000 }, (_, i) => `${make(block * 10_000 + i)}\n`).join("");
  const shapes = {
    "passing tests": lines(
      (i) => `${stamp}\x1b[32m✓\x1b[0m handles case ${i} of the parser (${i % 97} ms)`,
    ),
    "errors on every line": lines(
      (i) => `${stamp}ERROR worker ${i.toString(36)} failed to reach the queue`,
    ),
    "one letter a line": () => "a\n".repeat(500_000),
    "one endless line": () => "progress 42%\r".repeat(80_000),
  };
  const rows = {};
  for (const [shape, block] of Object.entries(shapes)) {
    const file = join(dir, "huge.log");
    const fd = openSync(file, "w");
    for (let size = 0, n = 0; size < 200e6; n++) {
      size += writeSync(fd, block(n));
      if (n === 70 && shape !== "one endless line") writeSync(fd, "--- FAIL: TestBuried (0.01s)\n");
    }
    closeSync(fd);
    const report =
      "data:text/javascript,process.on('exit',()=>console.error(process.resourceUsage().maxRSS))";
    const startedAt = performance.now();
    const { stdout, stderr } = spawnSync(
      process.execPath,
      ["--import", report, "dist/el.js", "logs", file],
      {
        env: { HOME: dir },
        encoding: "utf8",
      },
    );
    const seconds = ((performance.now() - startedAt) / 1000).toFixed(1);
    rows[`200 MB, ${shape}`] = {
      seconds,
      "peak MB": Math.round(Number(stderr) / 1024),
      "found the failure":
        shape === "one endless line" ? "has none" : stdout.includes("TestBuried"),
    };
  }
  rmSync(dir, { recursive: true });
  console.table(rows);
}

const [folder] = process.argv.slice(2);
if (folder && !existsSync(join(folder, "score.mjs")))
  throw new Error(`${folder} has no score.mjs. docs/ci-logs.md describes the folder.`);
if (folder) await measureRecall(folder);
else console.log("Give a folder of labelled logs to measure recall too.");
measureSize();
