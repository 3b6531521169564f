import { readlinkSync } from "node:fs";
import { join } from "node:path";
import { Hono } from "hono";
import { expect, test } from "vitest";
import { createGitHub } from "./support/github.ts";
import { serveApp } from "./support/http.ts";
import { createWorld, freePort } from "./support/world.ts";

test("el await has mcp-await's JSON and exit codes, but a failed run is no success", async () => {
  const github = await createGitHub();
  github.runs.push({ id: 5 });
  const world = await createWorld({ github });
  const cases = [
    [["url", `${github.url}/`, "-s", "401"], 0, "success", "returned status 401"],
    [["file", "gone", "--event", "delete"], 0, "success", "gone already absent"],
    [["cmd", "echo ' done '"], 0, "success", /^done$/],
    [["cmd", "echo stuck; sleep 600", "-t", "1"], 1, "timeout", "Last output: stuck"],
    [["cmd", "echo denied; false", "-a", "denied"], 2, "error", "denied"],
    [["gh-run", "5", "-r", "acme/app"], 2, "error", "Run 5 completed with failure."],
    [["port", "localhost", "http"], 2, "error", "port must be a whole number"],
  ];
  await Promise.all(
    cases.map(async ([args, code, status, detail]) => {
      const ran = await world.run(["await", ...args]);
      expect({ ...JSON.parse(ran.stdout), code: ran.code }).toEqual({
        code,
        status,
        elapsed_seconds: expect.any(Number),
        detail: expect.stringMatching(detail),
      });
    }),
  );
  expect((await world.run(["await", "port"])).code).toBe(2);
});

test("mcp-await's tools block by default, and are listed only when asked for", async () => {
  const world = await createWorld({ config: { tools: { aliases: "mcp-await" } } });
  const session = await world.session();
  expect(JSON.parse(await session.call("wait_for_command", { command: "echo up" }))).toEqual({
    status: "success",
    elapsed_seconds: expect.any(Number),
    detail: "up",
  });
  expect(
    JSON.parse(
      await session.call("wait_for_file", { path: "x", event: "create", blocking: "false" }),
    ),
  ).toEqual({
    watch_id: "file-2",
    resource: "watch://file-2",
    status: "watching",
  });
});

test("el listen finds scripts in its three places, links a registered one, and passes words and exit codes through", async () => {
  const world = await createWorld();
  const script = world.write(
    join(world.home, "mine/poll.sh"),
    '#!/bin/sh\necho "mine $1"; exit 4',
    0o755,
  );
  world.write(join(world.home, ".claude/plugins/cache/shop/slack/sources.d/slack.sh"), "", 0o755);
  await world.run(["listen", "register", script]);
  expect(readlinkSync(join(world.home, ".config/claude-event-listeners/sources.d/poll.sh"))).toBe(
    script,
  );
  const [list, own, words, unknown] = await Promise.all(
    [["list"], ["poll", "--x"], ["listen", "sh", "-c", 'echo "$0"', "a?b&c"], ["nope"]].map(
      (args) => world.run(["listen", ...args]),
    ),
  );
  expect(list.stdout).toMatch(
    /^Available event sources:\n {2}poll \(user\)\n.* {2}poll \(built-in, overridden by user\)\n.* {2}slack \(community plugin\)\n$/s,
  );
  expect([own, words, unknown]).toMatchObject([
    { code: 4, stdout: "mine --x\n" },
    { code: 0, stdout: "a?b&c\n" },
    { code: 1 },
  ]);
  expect((await world.run(["listen", "unregister", "poll"])).code).toBe(0);
});

test("el listen's own sources print what event-listeners' did", async () => {
  const asked = [];
  const agent = await serveApp(
    new Hono().all(
      "/api/tunnels/*",
      (c) => asked.push(c.req.method) && c.json({ public_url: "https://x.ngrok.example" }, 201),
    ),
  );
  const world = await createWorld({ env: { NGROK_API_URL: agent.url } });
  const port = await freePort();
  const log = world.write("a.log", Array.from({ length: 30 }, (_, i) => `${i + 1}\n`).join(""));
  const [tail, change, poll, hook] = [
    ["log-tail", log, "10", "3"],
    ["file-change", "--root", world.elHome, "*.flag"],
    ["poll", "0.05", "cat tick && echo 1 > tick || (echo 0 > tick; echo 0)"],
    ["webhook-public", String(port)],
  ].map((args) => world.spawn(["listen", ...args]));
  await expect.poll(() => hook.stdout).toBe("WEBHOOK_URL=https://x.ngrok.example\n");
  expect(
    await (await fetch(`http://127.0.0.1:${port}/a?b=1`, { method: "POST", body: "hi" })).text(),
  ).toBe("ok");
  await expect
    .poll(() => world.write("a.flag", "x") && change.stdout, { interval: 200 })
    .toBe(`${world.elHome}/a.flag\n`);
  expect(await Promise.all([tail, change, poll, hook].map(({ closed }) => closed))).toEqual([
    0, 0, 0, 0,
  ]);
  expect([tail.stdout, poll.stdout, asked]).toEqual(["21\n22\n23\n", "1\n", ["POST", "DELETE"]]);
  expect(JSON.parse(hook.stdout.split("\n")[1])).toEqual({
    method: "POST",
    path: "/a?b=1",
    body: "hi",
  });
});
