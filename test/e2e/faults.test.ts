import { once } from "node:events";
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import Sqlite from "better-sqlite3";
import { expect, test } from "vitest";
import { createGitHub } from "../support/github.ts";
import { rawRequest } from "../support/http.ts";
import { reviewComment, run } from "../support/payloads.ts";
import { createWorld, EL } from "../support/world.ts";
import { required } from "./real-client.ts";

const idsOf = (session) => session.pushes.map(({ meta }) => meta.event_id);
const accepts = (world) =>
  expect
    .poll(() =>
      world.post(...reviewComment()).then(
        ({ status }) => status,
        () => 0,
      ),
    )
    .toBe(202);
const SMALL_HEAP = { NODE_OPTIONS: "--max-old-space-size=128" };

test("a client that stops reading holds up no delivery, and loses none", async () => {
  const world = await createWorld();
  const session = await world.session();
  session.child.stdout.pause();
  const accepted = [];
  for (let i = 0; i < 300; i++)
    accepted.push((await world.post(...reviewComment({ body: "x".repeat(3000) }))).event_id);
  expect(session.pushes.length).toBeLessThan(300);
  session.child.stdout.resume();
  await expect.poll(() => idsOf(session)).toEqual(accepted);
});

test("a suspended host steps down or is named, and loses nothing", async () => {
  const world = await createWorld();
  const first = await world.serve();
  const second = await world.serve();
  const session = await world.session();
  const hostPid = async () => JSON.parse((await world.run(["status", "--json"])).stdout).host?.pid;
  const stopFirst = async (signal) => {
    first.child.kill(signal);
    await expect.poll(() => readFileSync(`/proc/${first.child.pid}/stat`, "utf8")).toMatch(/\) T /);
  };
  await stopFirst("SIGTSTP");
  await accepts(world);
  await session.next();
  first.child.kill("SIGCONT");
  await Promise.all([second.kill(), session.kill()]);
  await expect.poll(hostPid).toBe(first.child.pid);

  const next = await world.session();
  await next.call("inbox");
  await stopFirst("SIGSTOP");
  const waiting = world.post(...reviewComment());
  expect(await next.call("status")).toContain(`kill -CONT ${first.child.pid}`);
  first.child.kill("SIGCONT");
  const { event_id } = await waiting;
  await expect.poll(() => idsOf(next)).toContain(event_id);
});

test("on a full disk it answers 503, lives, and goes on when there is room", async () => {
  const world = await createWorld({
    config: null,
    env: { REVIEW_DEBOUNCE_MS: "0", EL_MAX_PUSHES_PER_MINUTE: "0" },
  });
  const start = `${required("mount")} -t tmpfs -o size=6m none "$0" && exec "$@"`;
  world.write("placeholder", "");
  const session = await world.session({
    via: [required("unshare"), "-rm", "sh", "-c", start, world.elHome, process.execPath, EL],
  });
  const ballast = `/proc/${session.child.pid}/root${world.elHome}/ballast`;
  writeFileSync(ballast, Buffer.alloc(4e6));
  const answers = [];
  while (answers.filter(({ status }) => status === 503).length < 5)
    answers.push(await world.post(...reviewComment()));
  rmSync(ballast);
  answers.push(await world.post(...reviewComment()));
  expect(answers.at(-1).status).toBe(202);
  await expect
    .poll(() => idsOf(session))
    .toEqual(answers.flatMap(({ event_id }) => event_id ?? []));
});

test("a locked database is a 503 until it is free", async () => {
  const world = await createWorld();
  await world.serve();
  const db = new Sqlite(join(world.elHome, "el.db"));
  db.exec("BEGIN IMMEDIATE");
  const [session, answer] = await Promise.all([world.session(), world.post(...reviewComment())]);
  expect(answer.status).toBe(503);
  db.close();
  const { event_id } = await world.post(...reviewComment());
  expect((await session.next()).meta.event_id).toBe(event_id);
});

test.each([
  ["corrupt", "It is damaged", (path) => writeFileSync(path, "not a database".repeat(500))],
  ["newer", "Upgrade el", (path) => new Sqlite(path).exec("PRAGMA user_version = 99").close()],
])(
  "a %s database is explained by status and doctor, and left as it is",
  async (_name, advice, make) => {
    const world = await createWorld();
    const path = join(world.elHome, "el.db");
    make(path);
    const before = readFileSync(path);
    expect(await (await world.session()).call("status")).toContain(advice);
    expect(await world.run(["doctor"])).toMatchObject({
      code: 1,
      stdout: expect.stringContaining(advice),
    });
    expect(readFileSync(path).equals(before)).toBe(true);
  },
);

test("ten processes that start on an empty home have one host and one log", async () => {
  const world = await createWorld({ config: null, env: { REVIEW_DEBOUNCE_MS: "0" } });
  const sessions = await Promise.all(Array.from({ length: 10 }, () => world.session()));
  const hosts = await Promise.all(
    sessions.map(async (session) => /Host: process (\d+)/.exec(await session.call("status"))?.[1]),
  );
  expect(new Set(hosts).size).toBe(1);
  const { event_id } = await world.post(...reviewComment());
  await expect.poll(() => sessions.flatMap(idsOf)).toEqual([event_id]);
  expect(sessions.map(({ stderr }) => stderr).join("")).toBe("");
});

test.each([9, -9])(
  "a clock that jumps by %i hours inside a window holds nothing up",
  async (hours) => {
    const world = await createWorld({ config: { server: { debounce_ms: 2000 } } });
    const jump = world.fakeClock();
    const session = await world.session();
    const before = await world.post(...reviewComment());
    jump(hours * 3_600_000);
    const after = await world.post(...reviewComment({ pr: 8 }));
    await expect
      .poll(() => idsOf(session).sort())
      .toEqual([before.event_id, after.event_id].sort());
  },
);

test.each([
  ["hangs", () => new Promise(() => undefined)],
  ["answers 502", (c) => c.json({ message: "Bad gateway" }, 502)],
])("when GitHub %s, failures arrive all the same and tools say why", async (_name, intercept) => {
  const github = Object.assign(await createGitHub(), { intercept });
  const world = await createWorld({ github, config: { github: { poll: { enabled: true } } } });
  const session = await world.session({ dir: world.checkout() });
  const { event_id } = await world.post(...run());
  expect((await session.next()).meta.event_id).toBe(event_id);
  expect(await session.fail("fetch_logs", { event_id })).toMatch(
    /GitHub (did not answer|answered 502)/,
  );
});

test("slow, oversized and deep requests end nothing, under a heap of 128 MB", async () => {
  const world = await createWorld({ env: SMALL_HEAP });
  const session = await world.session();
  const slow = Array.from({ length: 200 }, () =>
    connect(world.port, "127.0.0.1")
      .on("error", () => undefined)
      .resume(),
  );
  for (const socket of slow) socket.write("POST / HTTP/1.1\r\nHost: x\r\n");
  const closed = Promise.all(slow.map((socket) => once(socket, "close")));

  const many = `[${"{},".repeat(2_000_000)}{}]`;
  const signed = (raw) => world.post("push", null, { raw }).then(({ status }) => status);
  expect([
    await signed("[".repeat(20e6)),
    await signed(many),
    await signed(`"${"x".repeat(24e6)}"`),
  ]).toEqual([400, 413, 200]);
  expect((await fetch(`${world.url}/send`, { method: "POST", body: many })).status).toBe(413);
  const huge = () =>
    rawRequest(world.url, {
      headers: { "x-hub-signature-256": "x" },
      send: (outgoing) => outgoing.write(Buffer.alloc(30e6)),
    }).then(
      ({ status }) => status,
      () => 413,
    );
  for (const status of await Promise.all(Array.from({ length: 12 }, huge)))
    expect([413, 429]).toContain(status);
  await accepts(world);
  await session.next();
  await closed;
});

test("a config with an alias bomb or endless nesting is explained", async () => {
  const world = await createWorld({ env: SMALL_HEAP });
  const levels = Array.from(
    { length: 12 },
    (_, i) => `a${i + 1}: &a${i + 1} [${`*a${i}, `.repeat(9)}]`,
  );
  for (const text of [
    ["a0: &a0 x", ...levels].join("\n"),
    `a: ${"[".repeat(900_000)}`,
    `a: ${"[".repeat(49_000)}`,
  ]) {
    world.write("config.yaml", text);
    expect(await (await world.session()).call("status")).toMatch(
      /el is not running.*config\.yaml/s,
    );
  }
});

test("a flood of unsigned requests does not fill the disk", async () => {
  const world = await createWorld();
  const session = await world.session();
  const size = () =>
    readdirSync(world.elHome).reduce(
      (sum, file) => sum + statSync(join(world.elHome, file)).size,
      0,
    );
  const before = size();
  const paths = ["/", "/webhooks/gitlab", "/send", "/hooks/", "/watch/x/", "/"];
  const flood = async (sender) => {
    for (let i = 0; i < 400; i++) {
      const path = paths[i % 6] + (i % 6 > 2 ? `${sender}-${i}` : "");
      const response = await fetch(world.url + path, {
        method: "POST",
        body: JSON.stringify({ sender: `s${i}`, content: "x".repeat(10_000) }),
      });
      expect(response.status, await response.text()).toBeGreaterThanOrEqual(400);
    }
  };
  await Promise.all(Array.from({ length: 12 }, (_, sender) => flood(sender)));
  expect(size() - before).toBeLessThan(500_000);
  expect([session.pushes, session.stderr]).toEqual([[], ""]);
});
