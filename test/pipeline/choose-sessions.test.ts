import { describe, expect, test } from "vitest";
import { candidatesOf, chooseSessions } from "../../src/pipeline/choose-sessions.ts";
import { channel, checkoutOf, createPipeline, repo } from "../support/pipeline.ts";

/** `sessions` has, by id, what each differs in from a catch-all. Each is newer than the last. */
async function choose(to, sessions) {
  const { store, join } = await createPipeline();
  for (const [id, options] of Object.entries(sessions)) {
    store.advance(1);
    join(id, options);
  }
  const { takers, why } = chooseSessions(to, candidatesOf(store));
  return { takers: takers.map(({ id }) => id).join(), why };
}

const inApp = (checkout = {}, rest = {}) => ({
  checkout: checkoutOf("acme/app", checkout),
  ...rest,
});
const withRemotes = (...remotes) => ({ checkout: { remotes, branch: "fix" } });
const FORK = { host: "github.com", repo: "me/app" };
const ON_BRANCH = "it is on that branch";
const IN_REPO = "it is in that repository";
const TEAMMATES = "is in no session's checkout, and its author is not listed with --author";

describe("a repository's event", () => {
  test.each([
    ["on its branch", { branch: "fix" }, inApp({ branch: "fix" }), ON_BRANCH],
    ["detached at its commit", { branch: "x", sha: "abc" }, inApp({ sha: "abc" }), ON_BRANCH],
    ["on its pull request", { branch: "x", pr: "7" }, inApp({ pr: "7" }), ON_BRANCH],
    ["on a fork's branch", { branch: "fix", fork: "Me/App" }, withRemotes(FORK), ON_BRANCH],
    ["behind an ssh alias", { branch: "fix" }, withRemotes({ repo: "acme/app" }), ON_BRANCH],
    ["elsewhere, for main", { branch: "main" }, inApp(), IN_REPO],
    ["elsewhere, for the default", { branch: "dev", defaultBranch: "dev" }, inApp(), IN_REPO],
    ["that has the branch", { branch: "fix" }, inApp({}, { branches: ["fix"] }), IN_REPO],
    ["that tracks the branch", { branch: "fix" }, inApp({ tracks: "fix" }), IN_REPO],
    [
      "that lists the author",
      { branch: "x", author: "Ann" },
      inApp({}, { filter: { authors: ["ann"] } }),
      IN_REPO,
    ],
    ["with no authors, for no branch", { author: "bob" }, inApp(), IN_REPO],
    ["with authors, for no author", {}, inApp({}, { filter: { authors: ["ann"] } }), IN_REPO],
    ["with no remote", { branch: "x" }, {}, "it is a catch-all session"],
    ["over HTTP", { branch: "x" }, { remote: true, checkout: null }, "it is a catch-all session"],
    [
      "whose override names it",
      { branch: "fix" },
      { state: { override: { repo: "Acme/App", branch: "fix" } } },
      ON_BRANCH,
    ],
  ])("goes to a session %s", async (_name, to, session, why) => {
    expect(await choose(repo(to), { a: session })).toEqual({ takers: "a", why });
  });

  const unreadable = { checkout: { remotes: [], problem: "git failed" } };
  test.each([
    ["on another branch", { branch: "x" }, inApp({ branch: "fix" }), `branch x ${TEAMMATES}`],
    ["at another commit", { branch: "x", sha: "1" }, inApp({ sha: "2" }), `branch x ${TEAMMATES}`],
    [
      "on another pull request",
      { branch: "x", pr: "1" },
      inApp({ pr: "2" }),
      `branch x ${TEAMMATES}`,
    ],
    [
      "on a fork's namesake",
      { branch: "main", fork: "x/app" },
      inApp({ branch: "main" }, { branches: ["main"] }),
      `branch main of a fork ${TEAMMATES}`,
    ],
    ["without that fork", { fork: "x/app" }, inApp(), `its branch ${TEAMMATES}`],
    [
      "that lists other authors",
      { author: "bob" },
      inApp({}, { filter: { authors: ["ann"] } }),
      `its branch ${TEAMMATES}`,
    ],
    ["in another repository", {}, { checkout: checkoutOf("a/b") }, "no session is in acme/app"],
    ["on another host", { host: "gitlab.com" }, inApp(), "no session is in acme/app"],
    ["with no remote, if polled", { indirect: true }, {}, "no session is in acme/app"],
    ["with catch_all off", {}, { filter: { catchAll: false } }, "no session is in acme/app"],
    ["that cannot be read", {}, unreadable, "no session is in acme/app"],
    ["that has published nothing", {}, { checkout: null }, "no session is in acme/app"],
    ["under -p", {}, inApp({}, { headless: true }), "no session is running"],
    [
      "that filters it out",
      {},
      inApp({}, { filter: { repos: ["a/b"] } }),
      "the sessions' filters turn it away",
    ],
    [
      "that has not opted in",
      { optIn: "pr_merged" },
      inApp(),
      "the sessions' filters turn it away",
    ],
  ])("skips a session %s", async (_name, to, session, why) => {
    expect(await choose(repo(to), { a: session })).toEqual({ takers: "", why });
  });

  test("names a filter although others are elsewhere", async () => {
    const sessions = { a: inApp({}, { filter: { repos: ["a/b"] } }), b: unreadable };
    expect((await choose(repo(), sessions)).why).toBe("the sessions' filters turn it away");
  });

  test.each([
    ["the branch", "the repository", inApp({ branch: "main" }), inApp({}, { listens: true })],
    ["the repository", "a catch-all", inApp(), { listens: true }],
  ])("prefers %s to %s", async (_better, _worse, better, worse) => {
    expect((await choose(repo({ branch: "main" }), { better, worse })).takers).toBe("better");
  });

  test("with no branch is on nobody's branch", async () => {
    expect((await choose(repo(), { a: inApp() })).why).toBe(IN_REPO);
  });
});

describe("among equals", () => {
  const confirmed = { state: { confirmed: true } };
  test.each([
    ["listening beats having confirmed", { listens: true }, confirmed],
    ["having confirmed beats stdio", { ...confirmed, remote: true }, {}],
    ["having confirmed beats being recent", confirmed, {}],
    ["stdio beats being recent", {}, { remote: true }],
  ])("%s", async (_name, older, newer) => {
    expect((await choose(repo(), { older, newer })).takers).toBe("older");
  });

  test("the most recently active wins", async () => {
    expect((await choose(repo(), { older: {}, newer: {} })).takers).toBe("newer");
  });
});

describe("a channel's event", () => {
  const member = { filter: { channels: ["ops"] } };
  const IN_OPS = "it is in ops";
  const NOBODY = "no session joined ops";
  test.each([
    ["goes to every member", {}, { a: member, b: member, c: {} }, "a,b", IN_OPS],
    ["goes to one member if asked", { one: true }, { a: member, b: member }, "b", IN_OPS],
    ["goes to the agent of that name", {}, { ops: {}, b: {} }, "ops", IN_OPS],
    [
      "follows set_filter",
      {},
      { a: { state: { override: { channels: ["ops"] } } }, b: {} },
      "a",
      IN_OPS,
    ],
    ["skips its sender", { from: "a" }, { a: member, b: member }, "b", IN_OPS],
    ["goes only to its addressee", { only: "b" }, { a: member, b: {} }, "b", IN_OPS],
    ["waits for its addressee", { only: "b" }, { a: member }, "", "the agent b is not running"],
    ["reaches the fallback agent too", { fallbackAgent: "b" }, { a: member, b: {} }, "a,b", IN_OPS],
    ["falls back to one session", {}, { a: {}, b: {} }, "b", NOBODY],
    ["falls back to the preferred one", { prefer: "a" }, { a: {}, b: {} }, "a", NOBODY],
    ["may have no fallback", { fallbackAgent: false }, { a: {} }, "", NOBODY],
    ["respects catch_all", {}, { a: { filter: { catchAll: false } } }, "", NOBODY],
    [
      "has no fallback if its sender joined",
      { from: "a" },
      { a: member, b: {} },
      "",
      "no other session joined ops",
    ],
  ])("%s", async (_name, to, sessions, takers, why) => {
    expect(await choose(channel("ops", to), sessions)).toEqual({ takers, why });
  });
});

describe("a session's event", () => {
  const GONE = "the session it is addressed to is not running";
  test.each([
    ["reaches it even under -p", { b: {}, a: { headless: true } }, "a", "it is addressed to it"],
    ["goes to an heir in its folder", { b: { dir: "/x" }, c: {} }, "b", GONE],
    ["has no heir under -p", { b: { dir: "/x", headless: true } }, "", GONE],
  ])("%s", async (_name, sessions, takers, why) => {
    const to = { type: "session", session: "a", dir: "/x" };
    expect(await choose(to, sessions)).toEqual({ takers, why });
  });
});
