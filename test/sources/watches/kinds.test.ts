import { spawn } from "node:child_process";
import { Hono } from "hono";
import { expect, onTestFinished, test } from "vitest";
import { startTimeOf } from "../../../src/sources/watches/kinds/pid.ts";
import { runWatch } from "../../../src/sources/watches/run-watch.ts";
import { serveApp } from "../../support/http.ts";
import { quoteOf, watchingSession } from "../../support/watching.ts";
import { freePort } from "../../support/world.ts";

const start = () => watchingSession({ inProcess: true });

test("port reports once, however often it was asked for", async () => {
  const { session } = await start();
  const port = await freePort();
  const request = { kind: "port", host: "127.0.0.1" };
  expect((await session.watch({ ...request, port: String(port) })).watch_id).toBe("port-1");
  expect((await session.watch({ ...request, port })).watch_id).toBe("port-1");
  await serveApp(new Hono(), port);
  expect(await session.next()).toMatchObject({
    content: expect.stringContaining("is accepting connections"),
    meta: { watch_id: "port-1", status: "success" },
  });
  expect(session.pushes).toHaveLength(1);
});

test("url succeeds on the expected status", async () => {
  const { session } = await start();
  const { url } = await serveApp(new Hono().get("/", (c) => c.text("")));
  expect(await session.watch({ kind: "url", url, blocking: true })).toMatchObject({
    status: "success",
  });
});

test("url times out on a redirect, and shows its status", async () => {
  let requests = 0;
  const { url } = await serveApp(
    new Hono()
      .get("/ok", (c) => c.text(""))
      .get("/", (c) => {
        requests++;
        return c.redirect("/ok");
      }),
  );
  const startedAt = Date.now() - 500;
  const spec = {
    kind: "url",
    args: { url, expected_status: 200 },
    // The deadline is put off until a second request shows that the first has been answered.
    get deadline() {
      return requests < 2 ? Date.now() + 50 : startedAt + 500;
    },
  };
  const result = await runWatch(spec, { startedAt, signal: new AbortController().signal });
  expect(result).toEqual({
    status: "timeout",
    detail: expect.stringMatching(/^Timed out after 500 ms/),
    output: "status 302",
  });
});

function startSleeper() {
  const sleeper = spawn("sleep", ["60"]);
  onTestFinished(() => sleeper.kill());
  return sleeper;
}

test("pid reports a process's exit", async () => {
  const { session } = await start();
  const sleeper = startSleeper();
  await session.watch({ kind: "pid", pid: sleeper.pid });
  sleeper.kill();
  expect((await session.next()).content).toContain(`Process ${sleeper.pid} has exited`);
});

test("a start time can be read without /proc", async () => {
  expect(await startTimeOf(startSleeper().pid, false)).toMatch(/\d\d:\d\d/);
});

test("timer reports its message", async () => {
  const { session } = await start();
  await session.watch({ kind: "timer", seconds: 0.05, message: "stretch" });
  expect(quoteOf(await session.next())).toBe("stretch");
});

test("docker reports a missing program, or the exit code", async () => {
  const { world, session } = await watchingSession();
  const request = { kind: "docker", container: "db" };
  expect(await session.fail("watch", { ...request, blocking: true })).toContain("not on the PATH");
  world.program("docker", 'console.log(process.argv[2] === "wait" ? 3 : "")');
  await session.watch(request);
  expect(await session.next()).toMatchObject({
    content: expect.stringContaining("exited with code 3"),
    meta: { status: "failed" },
  });
  expect(session.pushes).toHaveLength(1);
});

test("a webhook's secret URL works once, with its session gone", async () => {
  const { world, session, open } = await start();
  const { url } = await session.watch({ kind: "webhook" });
  await session.close();
  await world.serve();
  expect((await fetch(`${url}x`)).status).toBe(404);
  expect((await fetch(`${url}?a=1&b=2`, { method: "PUT", body: "deployed" })).status).toBe(200);
  expect((await fetch(url)).status).toBe(404);
  expect(quoteOf(await (await open()).next())).toBe("?a=1&b=2\ndeployed");
});
