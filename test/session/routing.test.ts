// Routing with real checkouts and sockets. Its rules are tested one by one in test/pipeline.
import { renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { CHANNEL, claudeSession } from "../support/client.ts";
import { reviewComment, run } from "../support/payloads.ts";
import { slowGit } from "../support/slow-git.ts";
import { createWorld } from "../support/world.ts";

/** Posts a delivery that no session should take, and returns why none did. */
async function untaken(world, delivery) {
  const reason = await world.reaches((await world.post(...delivery)).event_id, "ready");
  expect(reason).toMatch(/^waiting for a session/);
  return reason;
}

async function expectTaker(world, session, delivery) {
  const { event_id } = await world.post(...delivery);
  expect((await session.next()).meta.event_id).toBe(event_id);
  await session.call("ack", { event_id });
}

async function inCheckout(options = {}) {
  const world = await createWorld(options);
  const dir = world.checkout();
  const session = await world.inProcessSession({ dir });
  return { world, dir, session, git: (...args) => world.git(dir, ...args) };
}

test("the branch, the repository and a catch-all each get theirs", async () => {
  const world = await createWorld();
  const dir = world.checkout(undefined, "other");
  const worktree = join(world.home, "worktree");
  world.git(dir, "worktree", "add", "-b", "feature", worktree);
  const inWorktree = await world.session({ dir: worktree });
  const inRepo = await world.session({ dir, args: ["--author", "Dave"] });
  const catchAll = await world.session({ dir: world.checkout("/some/local/path") });

  await expectTaker(world, inRepo, reviewComment({ branch: "unfetched", prAuthor: "dave" }));
  await expectTaker(world, inWorktree, run({ branch: "feature" }));
  await expectTaker(world, catchAll, run({ branch: "a-teammates" }));
});

test("a fork with an upstream hears of both", async () => {
  const { world, session, git } = await inCheckout();
  git("remote", "add", "mine", "git@github.com:me/app.git");
  git("switch", "-c", "feature");
  await expectTaker(world, session, run({ headRepo: "me/app", branch: "feature" }));
  await expectTaker(world, session, run());
});

test.each([
  ["main", run({ headRepo: "stranger/app", branch: "main" })],
  ["review", reviewComment({ headRepo: "stranger/app", branch: "main" })],
])("a stranger's fork's %s is not ours", async (_name, delivery) => {
  const { world } = await inCheckout();
  expect(await untaken(world, delivery)).toContain("of a fork");
});

test("a detached head hears of its commit", async () => {
  const { world, session, git } = await inCheckout();
  git("switch", "--detach");
  await expectTaker(world, session, run({ branch: "theirs", sha: git("rev-parse", "HEAD") }));
});

test("a waiting event comes when its branch is checked out", async () => {
  const { world, session, git } = await inCheckout();
  await untaken(world, run({ branch: "theirs" }));
  git("switch", "-c", "theirs");
  expect((await session.next()).meta.branch).toBe("theirs");
});

describe.each([
  ["the host's session", true],
  ["another process's session", false],
])("a moment before an event, in %s", (_name, isHost) => {
  /** A catch-all stands by, and would take whatever the session did not claim in time. */
  async function withRival() {
    const world = await createWorld();
    const dir = world.checkout();
    if (!isHost) await world.inProcessSession();
    const session = await world.inProcessSession({ dir });
    if (isHost) await world.inProcessSession();
    return { world, session, git: (...args) => world.git(dir, ...args) };
  }

  test.each([
    ["a switch", ["switch", "-c", "fix"], { branch: "fix" }],
    ["a new branch", ["branch", "team/fix"], { branch: "team/fix" }],
    ["a new remote", ["remote", "add", "other", "git@github.com:a/b"], { repo: "a/b" }],
  ])("%s counts", async (_change, args, about) => {
    const { world, session, git } = await withRival();
    git(...args);
    await expectTaker(world, session, run(about));
  });
});

describe("with a git that hangs", () => {
  async function withHangingGit() {
    const world = await createWorld();
    const [dir, git] = [world.checkout(), slowGit(world)];
    const host = await world.inProcessSession();
    const session = await world.inProcessSession({ dir });
    git.hold();
    world.git(dir, "config", "user.name", "a change that git has to be asked about");
    return { world, dir, host, session };
  }

  test("webhooks are answered, and routed by the last remotes", async () => {
    const { world, session } = await withHangingGit();
    await expectTaker(world, session, run());
  });

  test("a switch of branch still counts", async () => {
    const { world, dir, session } = await withHangingGit();
    world.git(dir, "switch", "-c", "fix");
    await expectTaker(world, session, run({ branch: "fix" }));
  });
});

test("a stopped session holds up nobody", async () => {
  const { world, session } = await inCheckout();
  const stopped = await world.session({ dir: world.checkout("https://github.com/acme/other") });
  stopped.child.kill("SIGSTOP");
  for (const workflowId of [1, 2]) await expectTaker(world, session, run({ workflowId }));
});

describe("no catch-all is made of", () => {
  test("a renamed folder", async () => {
    const { world, dir, session } = await inCheckout();
    renameSync(dir, `${dir}-old`);
    await untaken(world, run({ repo: "other/secret" }));
    expect(await session.call("status")).toContain(`acme/app on main (its folder ${dir} is gone)`);
  });

  test("a checkout without git, which doctor names", async () => {
    const world = await createWorld();
    rmSync(join(world.bin, "git"));
    await world.session({ dir: world.checkout() });
    await untaken(world, run({ repo: "other/secret" }));
    expect((await world.run(["doctor"])).stdout).toMatch(
      /WARN +checkout: .*git is not on the PATH/,
    );
  });
});

describe("set_filter", () => {
  const OTHER = { repo: "https://github.com/Acme/other", branch: "fix" };

  test("takes what waited", async () => {
    const { world, session } = await inCheckout();
    await untaken(world, run({ repo: "acme/other", branch: "fix" }));
    expect(await session.call("set_filter", OTHER)).toContain("acme/other on fix");
    expect((await session.next()).meta.repo).toBe("acme/other");
  });

  test("hides the checkout until it is reset", async () => {
    const { world, session } = await inCheckout();
    await session.call("set_filter", OTHER);
    await untaken(world, run());
    await session.call("set_filter");
    expect((await session.next()).meta.repo).toBe("acme/app");
  });

  test("refuses a name without an owner", async () => {
    const { session } = await inCheckout();
    expect(await session.fail("set_filter", { repo: "app" })).toContain("owner/name");
  });
});

test("the host's own filter holds for it alone", async () => {
  const world = await createWorld();
  const config = world.write(
    "narrow.yaml",
    "webhooks: { allowed_repos: [acme/other] }\nserver: { ci_debounce_ms: 0 }",
  );
  const host = await world.inProcessSession({ flags: { config } });
  await untaken(world, run());
  expect((await (await world.inProcessSession()).next()).meta.repo).toBe("acme/app");
  expect(host.pushes).toEqual([]);
});

test.each([
  ["claude -p", ["-p", "hello", ...CHANNEL], {}],
  ["claude mcp list", ["mcp", "list"], {}],
  ["an SDK's run", [], { CLAUDE_CODE_ENTRYPOINT: "sdk-cli" }],
])("%s is routed nothing", async (_name, args, env) => {
  const world = await createWorld();
  await claudeSession(world, args, { env });
  expect(await untaken(world, run())).toContain("no session is running");
});

test("only a flag that names el makes a session preferred", async () => {
  const world = await createWorld();
  const listening = await claudeSession(world, ["--channels=server:el"], { wrapped: true });
  await claudeSession(world, ["--channels", "server:elsewhere"]);
  await expectTaker(world, listening, run());
});

test("a short-lived server leaves no mark on an event", async () => {
  const world = await createWorld();
  const config = world.write(
    "slow.yaml",
    "server: { ci_debounce_ms: 0 }\ndelivery: { settle_ms: 60000 }",
  );
  const brief = await world.inProcessSession({ flags: { config } });
  await world.reaches((await world.post(...run())).event_id, "ready");
  await brief.close();
  expect((await (await world.inProcessSession()).next()).meta).not.toHaveProperty("replayed");
});

test("an idle session's event passes on", async () => {
  const { world, session } = await inCheckout({ config: { routing: { pass_after_ms: 200 } } });
  const next = await world.inProcessSession();
  const { event_id } = await world.post(...run());
  expect((await next.next()).meta).toMatchObject({ event_id, replayed: "true" });
  expect(await session.call("inbox")).toBe("No unseen events.");
});

test("an event stays until its session's turn ends", async () => {
  const world = await createWorld({ config: { routing: { pass_after_ms: 200 } } });
  const busy = await claudeSession(world, [], { dir: world.checkout() });
  await world.inProcessSession({ dir: world.checkout("https://github.com/acme/other") });
  const next = await world.inProcessSession();
  await busy.fire("UserPromptSubmit", { prompt: "work" }).closed;
  const kept = await world.post(...run());
  // A later event that has passed on shows that the first one's time is over too.
  const later = await world.post(...run({ repo: "acme/other" }));
  expect((await next.next()).meta.event_id).toBe(later.event_id);
  expect(next.pushes).toHaveLength(1);
  busy.fire("Stop");
  expect((await next.next()).meta).toMatchObject({ event_id: kept.event_id, replayed: "true" });
});
