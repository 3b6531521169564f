// Commands inherit el's environment, so these tests run them under the built command.
import { existsSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startTimeOf } from "../../../src/sources/watches/kinds/pid.ts";
import { quoteOf, watchingSession } from "../../support/watching.ts";

/** It starts a child that outlasts the test, and records the child's id and each run. */
const HANGING = "echo ran >> runs; sleep 600 & echo $! > child; wait";

async function childPid(dir) {
  const file = join(dir, "child");
  await expect.poll(() => (existsSync(file) ? readFileSync(file, "utf8") : "")).toMatch(/\d\n/);
  return Number(readFileSync(file, "utf8"));
}

const expectExit = (pid) => expect.poll(() => startTimeOf(pid)).toBeUndefined();

test("stream reports matching lines, then the exit", async () => {
  const { put, session } = await watchingSession();
  const command =
    "printf 'hit 1\\nmiss\\nhit 2\\n'; until [ -e go ]; do sleep 0.05; done; echo boom >&2; exit 3";
  await session.command({ kind: "stream", command, pattern: "hit" });
  expect(quoteOf(await session.next())).toBe("hit 1\nhit 2");
  put("go");
  expect((await session.next()).content).toMatch(/exited with code 3.*stderr\]\nboom/s);
});

test("stream folds a flood into few reports", async () => {
  const { session } = await watchingSession();
  const print = 'console.log(Array.from({ length: 2e5 }, (_, i) => "line " + (i + 1)).join("\\n"))';
  await session.command({ kind: "stream", command: `node -e '${print}'` });
  await expect.poll(() => session.pushes.at(-1)?.content ?? "").toContain("exited with code 0");
  expect(session.pushes.length).toBeLessThan(12);
  const all = session.pushes.map(({ content }) => content).join();
  expect(all).toMatch(/line 1\n.*lines omitted.*line 200000/s);
});

test("poll and until repeat until something changes", async () => {
  const { dir, put, session } = await watchingSession();
  put("value", "old");
  await session.command({ kind: "until", command: "cat ready", interval_seconds: 0.05 });
  await session.command({ kind: "poll", command: "cat value", interval_seconds: "0.05" });
  put("next", "new");
  renameSync(join(dir, "next"), join(dir, "value"));
  expect(quoteOf(await session.next())).toBe("[old]\nold\n[new]\nnew");
  put("ready", "yes");
  expect((await session.next()).content).toContain("succeeded");
});

test("once and script return their output", async () => {
  const { world, session } = await watchingSession();
  const outputOf = async (args) => (await session.command({ ...args, blocking: true })).output;
  expect(await outputOf({ kind: "once", command: "echo built" })).toContain("built");
  const script = join(world.home, ".claude/plugins/cache/shop/slack/sources.d/hello.sh");
  world.write(script, '#!/bin/sh\necho "got $1"', 0o755);
  expect(await outputOf({ kind: "script", command: "hello", args: ["a&b c"] })).toContain(
    "got a&b c",
  );
});

test("a timeout kills a command's children", async () => {
  const { dir, session } = await watchingSession();
  const request = { kind: "until", command: HANGING, blocking: true, timeout_seconds: 1 };
  expect(await session.command(request)).toMatchObject({ status: "timeout" });
  await expectExit(await childPid(dir));
});

test("a cancelled call kills a command's children", async () => {
  const { dir, session } = await watchingSession();
  const cancel = new AbortController();
  const progress = [];
  const call = session.attempt(
    "watch_command",
    { kind: "once", command: HANGING, blocking: true },
    { signal: cancel.signal, onprogress: (step) => progress.push(step) },
  );
  await expect.poll(() => progress.length).toBeGreaterThan(0);
  const pid = await childPid(dir);
  cancel.abort();
  await expect(call).rejects.toThrow(/abort/i);
  await expectExit(pid);
});

test("a command dies with its session, for good", async () => {
  const { dir, session, open } = await watchingSession();
  await session.command({ kind: "once", command: HANGING });
  const pid = await childPid(dir);
  await session.kill();
  await expectExit(pid);
  const next = await open({ built: false });
  expect((await next.next()).content).toContain("was not started again");
  expect(readFileSync(join(dir, "runs"), "utf8")).toBe("ran\n");
});
