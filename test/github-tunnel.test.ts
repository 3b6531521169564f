import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { isRunning } from "../src/core/process.ts";
import { createGitHub } from "./support/github.ts";
import { reviewComment, run } from "./support/payloads.ts";
import { createWorld } from "./support/world.ts";

/** Stand-ins that print what the real programs print, with an address that differs at each start. */
const TUNNELS = {
  cloudflared: `
    console.error("INF Thank you for trying Cloudflare Tunnel. See https://www.cloudflare.com/website-terms/");
    console.error("ERR retrying https://api.trycloudflare.com/tunnel");
    console.error("2026-01-01T00:00:00Z INF |  https://t" + process.pid + ".trycloudflare.com  |");
    console.error("2026-01-01T00:00:01Z INF Registered tunnel connection connIndex=0");`,
  ngrok: `
    console.log(JSON.stringify({ lvl: "info", msg: "starting web service", addr: "127.0.0.1:4040" }));
    console.log(JSON.stringify({ lvl: "info", msg: "started tunnel", url: "https://t" + process.pid + ".ngrok-free.app" }));`,
};

function installTunnel(world, name) {
  const log = world.write("tunnel.log", "");
  const note = `require("fs").appendFileSync(${JSON.stringify(log)}, JSON.stringify({ pid: process.pid, args: process.argv.slice(2), env: process.env }) + "\\n");`;
  world.program(name, `${note}${TUNNELS[name]}\nsetInterval(() => {}, 1000);`);
  return () =>
    readFileSync(log, "utf8")
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line));
}

test.each(Object.keys(TUNNELS))(
  "the host runs %s, restarts it, moves its own hook along, and takes it down with it",
  async (name) => {
    const github = await createGitHub();
    const theirs = { id: 1, events: ["push"], config: { url: "https://ci.example.com" } };
    github.hooks.push(structuredClone(theirs));
    const world = await createWorld({ github });
    const starts = installTunnel(world, name);
    const host = await world.serve({ args: ["--tunnel"] });
    await expect.poll(() => host.stdout).toContain("The tunnel is up");
    const [first] = starts();
    expect(first.args).toContain(world.url);
    expect(Object.keys(first.env).filter((key) => key.startsWith("GITHUB"))).toEqual([]);

    expect(await world.run(["github", "connect"], { cwd: world.checkout() })).toMatchObject({
      code: 0,
    });
    const { config, events } = github.hooks[1];
    expect(config).toMatchObject({
      url: expect.stringMatching(`^https://t${first.pid}\\..*/webhooks/github$`),
      content_type: "json",
    });
    expect(events).toEqual(
      expect.arrayContaining([
        "workflow_run",
        "workflow_job",
        "pull_request_review_comment",
        "push",
      ]),
    );
    const { secret } = config;
    expect((await world.post(...run(), { secret })).status).toBe(202);

    process.kill(first.pid, "SIGKILL");
    await expect.poll(starts).toHaveLength(2);
    await expect.poll(() => github.hooks[1].config.url).toContain(`t${starts()[1].pid}.`);
    expect(github.hooks).toMatchObject([theirs, { config: { secret } }]);
    await host.kill();
    await expect.poll(() => isRunning(starts()[1].pid)).toBe(false);
  },
);

test("a tunnel program that is missing is reported, and the session lives", async () => {
  const world = await createWorld({ config: { tunnel: "ngrok" } });
  const session = await world.session();
  await expect.poll(() => session.call("status")).toContain("ngrok is not on the PATH");
  expect((await world.run(["github", "connect", "acme/app"])).stderr).toContain(
    "no public address",
  );
});

test("with a fixed address: connect twice makes one hook, rotation keeps the old secret valid, disconnect removes it", async () => {
  const github = await createGitHub();
  const world = await createWorld({
    github,
    config: { public_url: "https://hkdk.example/abc/" },
    env: { GITHUB_WEBHOOK_SECRET: undefined },
  });
  expect((await world.run(["github", "disconnect", "acme/app"])).stderr).toContain(
    "removes no other",
  );
  await world.run(["github", "connect", "acme/app"]);
  await world.run(["github", "connect", "https://github.com/Acme/App"]);
  expect(github.hooks).toMatchObject([
    { config: { url: "https://hkdk.example/abc/webhooks/github", secret: expect.any(String) } },
  ]);

  await world.serve();
  const old = github.hooks[0].config.secret;
  const { stdout } = await world.run(["github", "rotate"]);
  const { secret } = github.hooks[0].config;
  expect(readFileSync(join(world.elHome, ".env"), "utf8")).toContain(
    `GITHUB_WEBHOOK_SECRET=${secret}`,
  );
  expect(stdout).not.toContain(secret);
  const statuses = async () => [
    (await world.post("ping", {}, { secret: old })).status,
    (await world.post("ping", {}, { secret })).status,
  ];
  expect(await statuses()).toEqual([200, 200]);
  await world.run(["github", "rotate", "--finish"]);
  expect(await statuses()).toEqual([401, 200]);

  await world.run(["github", "disconnect", "acme/app"]);
  expect(github.hooks).toEqual([]);
});

test("after downtime el catches up on what it missed, less what it had and what is stale", async () => {
  const github = await createGitHub();
  const world = await createWorld({ github, config: { public_url: "https://el.example.com" } });
  const first = await world.session();
  await world.run(["github", "connect", "acme/app"]);
  const had = reviewComment({ body: "had it" });
  await world.post(...had, { headers: { "x-github-delivery": "had" } });
  await first.call("ack", { event_id: (await first.next()).meta.event_id });
  await first.kill();

  const missed = reviewComment({ body: "missed it" });
  github.deliveries.push(
    { guid: "had", delivery: had, code: 202 },
    { guid: "missed", delivery: missed },
    { guid: "missed", delivery: missed, code: 502 },
    { guid: "red", delivery: run({ id: 5 }) },
    { guid: "green", delivery: run({ id: 6, conclusion: "success" }) },
    ...Array.from({ length: 100 }, (_, i) => ({ guid: `star-${i}`, delivery: ["star", {}] })),
  );
  const second = await world.session();
  expect((await second.next()).content).toContain("missed it");
  await expect
    .poll(async () => (await world.events()).map(({ state }) => state).sort())
    .toEqual(["ignored", "pushed", "seen", "superseded"]);
  expect(github.asked(/deliveries\/\d+$/)).toHaveLength(3);
});
