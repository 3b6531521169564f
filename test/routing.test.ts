import { join } from "node:path";
import { expect, test } from "vitest";
import { CHANNEL, claudeSession } from "./support/client.ts";
import { reviewComment, run } from "./support/payloads.ts";
import { createWorld } from "./support/world.ts";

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

test("every spelling of a remote names its repository, read afresh for each event", async () => {
  const world = await createWorld();
  const dir = world.checkout();
  world.write(
    join(world.home, ".gitconfig"),
    '[url "git@github.com:"]\n\tinsteadOf = https://short/\n',
  );
  const session = await world.session({ dir });
  for (const url of [
    "git@github.com:acme/app.git",
    "ssh://git@ssh.github.com:443/acme/app",
    "https://user:password@GitHub.com/ACME/App/",
    "git@github-work:Acme/app.git",
    "https://short/acme/app",
  ]) {
    world.git(dir, "remote", "set-url", "origin", url);
    await expectTaker(world, session, run({ repo: "Acme/APP" }));
  }
  for (const url of ["https://gitlab.com/acme/app.git", "git@github.com:acme/app-two.git"]) {
    world.git(dir, "remote", "set-url", "origin", url);
    expect(await untaken(world, run())).toContain("no session is in acme/app");
  }
});

test("the session on the branch comes first, then one in the repository, then a catch-all", async () => {
  const world = await createWorld();
  const dir = world.checkout(undefined, "other");
  world.git(dir, "branch", "mine/packed");
  world.git(dir, "pack-refs", "--all");
  world.git(dir, "branch", "loose");
  const worktree = join(world.home, "worktree");
  world.git(dir, "worktree", "add", "-b", "feature", worktree);
  const inWorktree = await world.session({ dir: worktree });
  const inRepo = await world.session({ dir, args: ["--author", "Dave"] });
  const catchAll = await world.session({ dir: world.checkout("/some/local/path") });

  for (const branch of ["main", "mine/packed", "loose"])
    await expectTaker(world, inRepo, run({ branch }));
  await expectTaker(world, inRepo, reviewComment({ branch: "unfetched", prAuthor: "dave" }));
  await expectTaker(world, inWorktree, run({ branch: "feature" }));
  await expectTaker(world, catchAll, run({ branch: "a-teammates" }));
  await expectTaker(world, catchAll, run({ repo: "acme/other" }));
});

test("with catch_all off, a teammate's branch waits, until the session switches to it", async () => {
  const world = await createWorld({ config: { routing: { catch_all: false } } });
  const dir = world.checkout();
  await world.session();
  const session = await world.session({ dir });
  expect(await untaken(world, run({ branch: "theirs" }))).toContain(
    "branch theirs is in no session's checkout",
  );
  world.git(dir, "switch", "-c", "theirs");
  expect((await session.next()).meta.branch).toBe("theirs");
});

test("a fork with an upstream hears of both, and a stranger's fork's main is not ours", async () => {
  const world = await createWorld();
  const dir = world.checkout("git@github.com:me/app.git", "feature");
  world.git(dir, "remote", "add", "upstream", "https://github.com/acme/app");
  world.git(dir, "branch", "main");
  const session = await world.session({ dir });
  await expectTaker(world, session, run({ headRepo: "me/app", branch: "feature" }));
  await expectTaker(world, session, run());
  await untaken(world, run({ headRepo: "stranger/app", branch: "main" }));
  await untaken(world, reviewComment({ headRepo: "stranger/app", branch: "feature" }));
});

test("a detached head hears of its commit and of main", async () => {
  const world = await createWorld();
  const dir = world.checkout();
  world.git(dir, "switch", "--detach");
  const session = await world.session({ dir });
  await expectTaker(
    world,
    session,
    run({ branch: "theirs", sha: world.git(dir, "rev-parse", "HEAD") }),
  );
  await expectTaker(world, session, run());
  await untaken(world, run({ branch: "theirs" }));
});

test("set_filter overrides the checkout, takes what waited, and can be reset", async () => {
  const world = await createWorld();
  const session = await world.session({ dir: world.checkout() });
  await untaken(world, run({ repo: "acme/other", branch: "fix" }));
  expect(
    await session.call("set_filter", { repo: "https://github.com/Acme/other", branch: "fix" }),
  ).toContain("acme/other on fix");
  expect((await session.next()).meta.repo).toBe("acme/other");
  await untaken(world, run());
  await session.call("set_filter");
  expect((await session.next()).meta.repo).toBe("acme/app");
  expect(await session.fail("set_filter", { repo: "app" })).toContain("owner/name");
});

test("a session's own filter holds for it alone, whoever is host", async () => {
  const world = await createWorld();
  const narrow = world.write(
    "narrow.yaml",
    "webhooks: { allowed_repos: [acme/other] }\nserver: { ci_debounce_ms: 0 }",
  );
  const host = await world.session({ args: ["--config", narrow] });
  expect(await untaken(world, run())).toBeTruthy();
  expect((await (await world.session()).next()).meta.repo).toBe("acme/app");
  expect(host.pushes).toEqual([]);
});

test("among equals one that listens wins, and a run under -p or `mcp list` gets nothing", async () => {
  const world = await createWorld();
  const bystanders = [
    await claudeSession(world, ["-p", "hello", ...CHANNEL]),
    await claudeSession(world, ["mcp", "list"]),
    await world.session({ env: { CLAUDE_CODE_ENTRYPOINT: "sdk-cli" } }),
  ];
  await untaken(world, run());
  const listening = await claudeSession(world, ["--channels=server:el"], { wrapped: true });
  await listening.next();
  bystanders.push(await claudeSession(world, ["--channels", "server:elsewhere"]));
  await expectTaker(world, listening, run());
  expect(bystanders.flatMap(({ pushes }) => pushes)).toEqual([]);
});

test("a short-lived server swallows nothing, and leaves no mark on the event", async () => {
  const world = await createWorld();
  const brief = await world.session({
    args: [
      "--config",
      world.write("default.yaml", "server: { ci_debounce_ms: 0 }\ndelivery: { settle_ms: 60000 }"),
    ],
  });
  await world.reaches((await world.post(...run())).event_id, "ready");
  await brief.client.close();
  await brief.closed;
  expect((await (await world.session()).next()).meta).not.toHaveProperty("replayed");
});

test("an unconfirmed event passes on from an idle session, and never in the middle of a turn", async () => {
  const world = await createWorld({ config: { routing: { pass_after_ms: 300 } } });
  const busy = await claudeSession(world, [], { dir: world.checkout() });
  const idle = await world.session({ dir: world.checkout("https://github.com/acme/other") });
  const next = await world.session();
  await busy.fire("UserPromptSubmit", { prompt: "work" }).closed;
  const kept = await world.post(...run());
  await busy.next();
  const passed = await world.post(...run({ repo: "acme/other" }));
  await idle.next();
  expect((await next.next()).meta).toMatchObject({ event_id: passed.event_id, replayed: "true" });
  expect(await idle.call("inbox")).toBe("No unseen events.");
  expect(next.pushes).toHaveLength(1);
  busy.fire("Stop");
  expect((await next.next()).meta).toMatchObject({ event_id: kept.event_id, replayed: "true" });
});

test("a local branch hears of the differently named branch that it tracks", async () => {
  const world = await createWorld();
  const dir = world.checkout(undefined, "fix");
  world.git(dir, "config", "branch.fix.merge", "refs/heads/alice/fix");
  await expectTaker(world, await world.session({ dir }), run({ branch: "alice/fix" }));
});

test("a checkout for which git gives no answer is no catch-all", async () => {
  const world = await createWorld();
  await world.session({ dir: world.checkout(), env: { PATH: "/nowhere" } });
  await untaken(world, run({ repo: "other/secret" }));
});
