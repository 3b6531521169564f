import { mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { CheckoutReader } from "../../src/git/checkout.ts";
import { parseRemote } from "../../src/git/parse-remote.ts";
import { slowGit } from "../support/slow-git.ts";
import { createWorld } from "../support/world.ts";

const APP = { host: "github.com", repo: "acme/app" };

async function withCheckout(slow = undefined) {
  const world = await createWorld();
  const dir = world.checkout();
  const reader = new CheckoutReader({ dir, env: world.env }, slow);
  const read = async (at = undefined) =>
    (await (at ? new CheckoutReader({ dir: at, env: world.env }) : reader).read()).checkout;
  return { world, dir, reader, read, git: (...args) => world.git(dir, ...args) };
}

test.each([
  ["git@github.com:acme/app.git", APP],
  ["ssh://git@ssh.github.com:443/acme/app", APP],
  ["https://user:password@GitHub.com/ACME/App/", APP],
  ["https://git.acme.test/a/b/c.git", { host: "git.acme.test", repo: "a/b/c" }],
  ["git@github-work:Acme/app.git", { alias: "github-work", repo: "acme/app" }],
  ["/some/local/path", undefined],
  ["file:///some/path", undefined],
])("the remote %s is %j", (url, remote) => {
  expect(parseRemote(url)).toEqual(remote);
});

test("a subfolder has its checkout's remotes and branch", async () => {
  const { dir, read } = await withCheckout();
  mkdirSync(join(dir, "src"));
  expect(await read(join(dir, "src"))).toEqual({ remotes: [APP], branch: "main" });
});

test("a folder in no repository has no remotes", async () => {
  const { world, read } = await withCheckout();
  expect(await read(world.home)).toEqual({ remotes: [] });
});

test("insteadOf rules are applied", async () => {
  const { world, git, read } = await withCheckout();
  world.write(join(world.home, ".gitconfig"), '[url "git@github.com:"]\ninsteadOf = short:\n');
  git("remote", "set-url", "origin", "short:acme/app");
  expect((await read()).remotes).toEqual([APP]);
});

test("a worktree has its own branch", async () => {
  const { world, git, read } = await withCheckout();
  git("worktree", "add", "-b", "fix", join(world.home, "tree"));
  expect(await read(join(world.home, "tree"))).toEqual({ remotes: [APP], branch: "fix" });
});

test("a detached head has its commit", async () => {
  const { git, read } = await withCheckout();
  git("switch", "--detach");
  expect(await read()).toEqual({ remotes: [APP], sha: git("rev-parse", "HEAD") });
});

test("a rebase keeps its branch", async () => {
  const { git, read } = await withCheckout();
  git("-c", "sequence.editor=echo break >>", "rebase", "-i", "--root");
  expect([git("branch", "--show-current"), (await read()).branch]).toEqual(["", "main"]);
});

test.each([
  ["refs/heads/alice/fix", { tracks: "alice/fix" }],
  ["refs/heads/main", {}],
  ["refs/pull/7/head", { pr: "7" }],
  ["refs/merge-requests/8/head", { pr: "8" }],
])("an upstream of %s gives %j", async (ref, fields) => {
  const { git, read } = await withCheckout();
  git("config", "branch.main.merge", ref);
  expect(await read()).toEqual({ remotes: [APP], branch: "main", ...fields });
});

test("branches are packed and loose ones", async () => {
  const { git, reader } = await withCheckout();
  git("branch", "mine/packed");
  git("pack-refs", "--all");
  git("branch", "mine/loose");
  expect((await reader.read()).branches).toEqual(["main", "mine/loose", "mine/packed"]);
});

describe("a change is noticed", () => {
  test.each([
    ["switch", "-c", "fix"],
    ["branch", "mine/second"],
    ["remote", "set-url", "origin", "https://github.com/acme/other"],
  ])("after git %s %s", async (...args) => {
    const { git, reader } = await withCheckout();
    git("branch", "mine/first");
    await reader.read();
    git(...args);
    expect(reader.mayHaveChanged()).toBe(true);
  });

  test("and not after an edit", async () => {
    const { dir, git, reader } = await withCheckout();
    await reader.read();
    writeFileSync(join(dir, "file"), "");
    git("add", "file");
    expect(reader.mayHaveChanged()).toBe(false);
  });
});

describe("a checkout that cannot be read", () => {
  test("keeps its remotes when its folder is renamed", async () => {
    const { dir, read } = await withCheckout();
    await read();
    renameSync(dir, `${dir}-old`);
    expect(await read()).toMatchObject({ remotes: [APP], problem: `its folder ${dir} is gone` });
  });

  test("keeps them when an empty folder takes its place", async () => {
    const { dir, read } = await withCheckout();
    await read();
    renameSync(dir, `${dir}-old`);
    mkdirSync(dir);
    await read();
    expect(await read()).toMatchObject({
      remotes: [APP],
      problem: expect.stringMatching(/any more/),
    });
  });

  test("says that git is missing", async () => {
    const { world, read } = await withCheckout();
    rmSync(join(world.bin, "git"));
    expect(await read()).toMatchObject({ remotes: [], problem: "git is not on the PATH" });
  });

  test("has git's own words, until it is mended", async () => {
    const { dir, read } = await withCheckout();
    writeFileSync(join(dir, ".git/config"), "[broken");
    expect((await read()).problem).toContain("bad config line");
    writeFileSync(join(dir, ".git/config"), "");
    expect(await read()).toEqual({ remotes: [], branch: "main" });
  });
});

test("with a slow git, the branch comes first", async () => {
  const onLateAnswer = vi.fn();
  const { world, read } = await withCheckout({ patienceMs: 0, onLateAnswer });
  const git = slowGit(world);
  git.hold();
  expect(await read()).toEqual({
    remotes: [],
    branch: "main",
    problem: "git has not answered yet",
  });
  git.release();
  await expect.poll(() => onLateAnswer).toHaveBeenCalled();
  expect(await read()).toEqual({ remotes: [APP], branch: "main" });
});
