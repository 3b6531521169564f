import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { Hono } from "hono";
import { expect, test } from "vitest";
import { birthOf } from "../src/sources/watches/kinds/pid.ts";
import { serveApp } from "./support/http.ts";
import { quoteOf, watchingSession } from "./support/watching.ts";
import { freePort } from "./support/world.ts";

test("port, url, pid, docker and timer push their results; asking twice gives one watch, which is a resource", async () => {
  const { world, session } = await watchingSession();
  const port = await freePort();
  const asked = { kind: "port", host: "127.0.0.1", port: String(port) };
  expect(await session.watch(asked)).toEqual({
    watch_id: "port-1",
    resource: "watch://port-1",
    status: "watching",
  });
  expect((await session.watch({ ...asked, port })).watch_id).toBe("port-1");
  expect(await session.call("status")).toContain("port-1 waits for");
  let status = 302;
  const { url } = await serveApp(
    new Hono()
      .get("/", (c) => c.body(null, status, { location: "/ok" }))
      .get("/ok", (c) => c.text("")),
    port,
  );
  expect(await session.next()).toMatchObject({
    content: expect.stringContaining("is accepting connections"),
    meta: { watch_id: "port-1", status: "success" },
  });
  const [{ text }] = (await session.client.readResource({ uri: "watch://port-1" })).contents;
  expect(JSON.parse(text)).toMatchObject({ status: "fulfilled", tool_name: "watch" });
  expect(session.notifications).toContainEqual(
    expect.objectContaining({
      method: "notifications/resources/updated",
      params: { uri: "watch://port-1" },
    }),
  );

  await session.watch({ kind: "url", url, timeout_seconds: 0.5 });
  expect((await session.next()).content).toMatch(/^Timed out after 500 ms.*status 302/s);
  status = 200;
  expect(await session.watch({ kind: "url", url, blocking: "true" })).toMatchObject({
    status: "success",
  });

  const sleeper = spawn("sleep", ["60"]);
  expect(await birthOf(sleeper.pid, false)).toBeDefined();
  await session.watch({ kind: "pid", pid: sleeper.pid });
  sleeper.kill();
  expect((await session.next()).content).toContain(`Process ${sleeper.pid} has exited`);

  expect(
    await session.fail("watch", { kind: "docker", container: "db", blocking: true }),
  ).toContain("not on the PATH");
  world.program("docker", 'console.log(process.argv[2] === "wait" ? 3 : "")');
  await session.watch({ kind: "docker", container: "db" });
  expect(await session.next()).toMatchObject({
    content: expect.stringContaining("exited with code 3"),
    meta: { status: "failed" },
  });
  await session.watch({ kind: "timer", seconds: 0.05, message: "stretch" });
  expect(quoteOf(await session.next())).toBe("stretch");
  expect(await session.fail("watch", { kind: "port", path: "x" })).toMatch(
    /port is required; it has no path/,
  );
  expect(await session.fail("watch", { kind: "once", command: "true" })).toContain("kind");
  expect(session.pushes).toHaveLength(5);
});

test("a file watch follows globs from its root, atomic saves, and folders that come and go", async () => {
  const { world, dir, put, session } = await watchingSession();
  symlinkSync(dir, join(world.home, "link"));
  await session.watch({
    kind: "file",
    root: "~/link",
    paths: ["out/**/*.txt", "**/NOTES.md"],
    persistent: true,
  });
  const next = async () =>
    (await session.next()).content.split("\n")[0].replace(`${world.home}/link/`, "");
  put("node_modules/x/NOTES.md");
  put("other/out/a.txt");
  put("out/deep/a.txt");
  expect(await next()).toBe("create event detected on out/deep/a.txt");
  for (const text of ["one", "two"]) {
    put("out/deep/a.tmp", text);
    renameSync(join(dir, "out/deep/a.tmp"), join(dir, "out/deep/a.txt"));
    expect(await next()).toBe("modify event detected on out/deep/a.txt");
  }
  rmSync(join(dir, "out"), { recursive: true });
  expect(await next()).toBe("delete event detected on out/deep/a.txt");
  put("out/b.txt");
  expect(await next()).toBe("create event detected on out/b.txt");
  expect(
    (await session.watch({ kind: "file", path: "out/b.txt", event: "create", blocking: true }))
      .detail,
  ).toContain("already exists");

  await session.watch({ kind: "context" });
  put("node_modules/x/CLAUDE.md");
  put(".claude/docs/plan.md");
  expect(await next()).toContain(".claude/docs/plan.md");
});

test("a log watch gives each new line once, through truncation, rotation and a restart", async () => {
  const { dir, put, session, open } = await watchingSession();
  put("app.log", "ERROR old\n");
  await session.watch({ kind: "log", path: "app.log", pattern: "^ERROR" });
  const next = async (from = session) => {
    const push = await from.next();
    await from.call("ack", { event_id: push.meta.event_id });
    return quoteOf(push);
  };
  put("app.log", "fine\n\x1b[31mERROR\x1b[0m one\r\nERROR two\nERROR thr", "a");
  expect(await next()).toBe("ERROR one\nERROR two");
  put("app.log", "ee\n", "a");
  expect(await next()).toBe("ERROR three");
  put("app.log", `ERROR after truncation\n${"and longer than before\n".repeat(9)}`);
  expect(await next()).toBe("ERROR after truncation");
  renameSync(join(dir, "app.log"), join(dir, "app.log.1"));
  put("app.log.1", "ERROR late\n", "a");
  put("app.log", "ERROR rotated\n");
  expect(await next()).toBe("ERROR late\nERROR rotated");
  await session.kill();
  put("app.log", "ERROR meanwhile\n", "a");
  const second = await open();
  expect(await next(second)).toBe("ERROR meanwhile");

  await second.watch({ kind: "log", path: "slow.log", pattern: "^(a+)+$" });
  put("slow.log", `${"a".repeat(60)}!\n`);
  expect(await second.next()).toMatchObject({
    content: expect.stringContaining("takes too long"),
    meta: { status: "error" },
  });
});

test("a webhook watch has an unguessable URL that works once, even while no session runs", async () => {
  const { world, session, open } = await watchingSession();
  const { url } = await session.watch({ kind: "webhook" });
  await world.serve();
  await session.kill();
  await expect.poll(async () => (await fetch(`${url}x`).catch(() => ({}))).status).toBe(404);
  expect((await fetch(`${url}?a=1&b=2`, { method: "PUT", body: "deployed" })).status).toBe(200);
  expect((await fetch(url)).status).toBe(404);
  expect(quoteOf(await (await open()).next())).toBe("?a=1&b=2\ndeployed");
});

test("stream, until, poll, once and script report their output, and a flood is folded", async () => {
  const { world, put, session } = await watchingSession();
  await session.command({
    kind: "stream",
    command:
      "echo hit 1; echo miss; echo hit 2; until [ -e go ]; do sleep 0.05; done; echo boom >&2; exit 3",
    pattern: "hit",
  });
  expect(quoteOf(await session.next())).toBe("hit 1\nhit 2");
  put("go");
  expect((await session.next()).content).toMatch(/exited with code 3.*stderr\]\nboom/s);

  put("value", "old");
  await session.command({ kind: "until", command: "cat ready", interval_seconds: 0.05 });
  const { watch_id } = await session.command({
    kind: "poll",
    command: "cat value",
    interval_seconds: "0.05",
  });
  put("next", "new");
  await session.command({ kind: "once", command: "/bin/mv next value", blocking: true });
  expect(quoteOf(await session.next())).toBe("[old]\nold\n[new]\nnew");
  expect(JSON.parse(await session.call("cancel_watch", { watch_id }))).toEqual({
    watch_id,
    status: "cancelled",
  });
  expect(await session.call("cancel_watch", { watch_id })).toContain("already completed");
  put("ready", "yes");
  expect((await session.next()).content).toContain("succeeded");

  world.write(
    join(world.home, ".claude/plugins/cache/shop/slack/sources.d/hello.sh"),
    '#!/bin/sh\necho "got $1"',
    0o755,
  );
  expect(
    (await session.command({ kind: "script", command: "hello", args: ["a&b c"], blocking: true }))
      .output,
  ).toContain("got a&b c");

  await session.command({
    kind: "stream",
    command: `node -e 'for (let i = 1; i <= 200000; i++) console.log("line " + i)'`,
  });
  await expect.poll(() => session.pushes.at(-1).content).toContain("exited with code 0");
  expect(session.pushes.length).toBeLessThan(16);
  expect(
    session.pushes
      .slice(4)
      .map(({ content }) => content)
      .join(),
  ).toMatch(/line 1\n.*lines omitted.*line 200000/s);
});

test("a command dies, children included, on a timeout, a cancelled call and the session's end, and is not run again", async () => {
  const { dir, session, open } = await watchingSession();
  const hang = (name) => `echo ran >> ${name}.runs; sleep 600 & echo $! > ${name}; wait`;
  const pidOf = async (name) => {
    await expect
      .poll(() => existsSync(join(dir, name)) && readFileSync(join(dir, name), "utf8"))
      .toMatch(/\d\n/);
    return Number(readFileSync(join(dir, name), "utf8"));
  };
  const dies = (pid) => expect.poll(() => birthOf(pid)).toBeUndefined();
  expect(
    await session.command({
      kind: "until",
      command: hang("a"),
      blocking: true,
      timeout_seconds: 1,
    }),
  ).toMatchObject({ status: "timeout" });
  await dies(await pidOf("a"));

  const [cancel, progress] = [new AbortController(), new EventTarget()];
  const options = {
    signal: cancel.signal,
    onprogress: () => progress.dispatchEvent(new Event("step")),
  };
  const call = session
    .attempt("watch_command", { kind: "once", command: hang("b"), blocking: true }, options)
    .catch(() => "cancelled");
  await once(progress, "step");
  const second = await pidOf("b");
  cancel.abort();
  expect(await call).toBe("cancelled");
  await dies(second);

  await session.command({ kind: "once", command: hang("c") });
  const third = await pidOf("c");
  await session.kill();
  await dies(third);
  expect((await (await open()).next()).content).toContain("was not started again");
  expect(readFileSync(join(dir, "c.runs"), "utf8")).toBe("ran\n");
});

test("a standing watch runs in one session of a project, and a wrong one is reported", async () => {
  const { world, put, session, open } = await watchingSession({
    config: { watches: [{ kind: "file", path: "*.flag" }, { kind: "log" }] },
  });
  expect((await session.next()).content).toMatch(
    /Watch 2 of the config file cannot start.*path is required/s,
  );
  const second = await open();
  put("a.flag");
  expect((await session.next()).content).toContain("a.flag");
  expect(world.query("SELECT 1 FROM entries WHERE key LIKE 'open:%'")).toHaveLength(1);
  await session.kill();
  expect((await second.next()).content).toContain("cannot start");
  put("b.flag");
  expect((await second.next()).content).toContain("b.flag");
});

test("a deletion, and lines in a log that was rotated, are reported after a pause", async () => {
  const { session, open, put, dir } = await watchingSession();
  put("notes.md", "x");
  put("app.log", "old\n");
  await session.watch({ kind: "file", path: "*.md" });
  await session.watch({ kind: "log", path: "app.log" });
  await session.kill("SIGINT");
  rmSync(join(dir, "notes.md"));
  put("app.log", "before\n", "a");
  renameSync(join(dir, "app.log"), join(dir, "app.log.1"));
  put("app.log", "after\n");
  const next = await open();
  const told = () => next.pushes.map(({ content }) => content).join("\n");
  await expect.poll(told).toMatch(/before.*after/s);
  await expect.poll(told).toMatch(/delete.*notes\.md|notes\.md.*delete/);
  expect(told()).not.toContain("old");
});
