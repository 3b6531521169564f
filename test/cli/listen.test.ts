import { readlinkSync } from "node:fs";
import { join } from "node:path";
import { Hono } from "hono";
import { expect, test } from "vitest";
import { serveApp } from "../support/http.ts";
import { createWorld, freePort } from "../support/world.ts";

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

test("an unknown listener exits 1", async () => {
  expect((await listen(["nope"])).code).toBe(1);
});

test("a command's words reach it unchanged", async () => {
  expect((await listen(["listen", "sh", "-c", 'echo "$0"', "a?b&c"])).stdout).toBe("a?b&c\n");
});

test("register links a script, and unregister removes the link", async () => {
  const world = await createWorld();
  const script = world.write(join(world.home, "mine/poll.sh"), "#!/bin/sh", 0o755);
  const link = join(world.home, ".config/claude-event-listeners/sources.d/poll.sh");
  await world.run(["listen", "register", script]);
  expect(readlinkSync(link)).toBe(script);
  await world.run(["listen", "unregister", "poll"]);
  expect(() => readlinkSync(link)).toThrow("ENOENT");
});

test("list names the user's, the built-in and the plugins' listeners", async () => {
  const world = await createWorld();
  world.write(join(world.home, ".config/claude-event-listeners/sources.d/poll.sh"), "", 0o755);
  world.write(join(world.home, ".claude/plugins/cache/shop/slack/sources.d/slack.sh"), "", 0o755);
  const lines = (await world.run(["listen", "list"])).stdout.trimEnd().split("\n");
  expect(lines.slice(0, 2)).toEqual(["Available event sources:", "  poll (user)"]);
  expect(lines).toContain("  poll (built-in, overridden by user)");
  expect(lines.at(-1)).toBe("  slack (community plugin)");
});

test("log-tail prints the first of the last lines", async () => {
  const world = await createWorld();
  const log = world.write("a.log", Array.from({ length: 30 }, (_, i) => `${i + 1}\n`).join(""));
  expect(await world.run(["listen", "log-tail", log, "10", "3"])).toMatchObject({
    code: 0,
    stdout: "21\n22\n23\n",
  });
});

test("poll prints the output that differs", async () => {
  const command = "cat tick && echo 1 > tick || (echo 0 > tick; echo 0)";
  expect(await listen(["poll", "0.05", command])).toMatchObject({ code: 0, stdout: "1\n" });
});

test("file-change prints the file that changed", async () => {
  const world = await createWorld();
  const listener = world.spawn(["listen", "file-change", "--root", world.elHome, "*.flag"]);
  await expect
    .poll(() => world.write("a.flag", "x") && listener.stdout, { interval: 200 })
    .toBe(`${world.elHome}/a.flag\n`);
  expect(await listener.closed).toBe(0);
});

test("webhook-public opens a tunnel for one request", async () => {
  const asked = [];
  const ngrok = new Hono().all("/api/tunnels/*", (c) => {
    asked.push(c.req.method);
    return c.json({ public_url: "https://x.ngrok.example" }, 201);
  });
  const world = await createWorld({ env: { NGROK_API_URL: (await serveApp(ngrok)).url } });
  const port = await freePort();
  const listener = world.spawn(["listen", "webhook-public", String(port)]);
  await expect.poll(() => listener.stdout).toBe("WEBHOOK_URL=https://x.ngrok.example\n");
  const answer = await fetch(`http://127.0.0.1:${port}/a?b=1`, { method: "POST", body: "hi" });
  expect([await answer.text(), await listener.closed]).toEqual(["ok", 0]);
  const request = JSON.parse(listener.stdout.split("\n")[1]);
  expect(request).toEqual({ method: "POST", path: "/a?b=1", body: "hi" });
  expect(asked).toEqual(["POST", "DELETE"]);
});
