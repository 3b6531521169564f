import { expect, test } from "vitest";
import { createStore, profileFor } from "../support/store.ts";

const CHECKOUT = { remotes: [], branch: "main" };
const CHANGES = {
  activeAt: 9,
  busy: true,
  hearing: "deaf",
  confirmed: true,
  hooked: true,
  override: { repo: "a/b" },
};

async function withSession() {
  const store = await createStore();
  store.sessions.add("a", profileFor("a"), 5);
  return store;
}

test("a new session has done nothing yet", async () => {
  const { sessions } = await withSession();
  expect(sessions.get("a")).toStrictEqual({
    ...profileFor("a"),
    id: "a",
    startedAt: 5,
    activeAt: 5,
    busy: false,
    hearing: "unknown",
    confirmed: false,
    hooked: false,
    override: {},
    presence: {},
    checkout: undefined,
  });
});

test("a change leaves the other fields", async () => {
  const { sessions } = await withSession();
  sessions.change("a", CHANGES);
  sessions.change("a", { busy: false });
  expect(sessions.get("a")).toMatchObject({ ...CHANGES, busy: false });
});

test("sessions are listed oldest first", async () => {
  const { sessions } = await withSession();
  sessions.add("0", profileFor("0"), 6);
  expect(sessions.all().map(({ id }) => id)).toEqual(["a", "0"]);
});

test("a commit sees its own changes", async () => {
  const { sessions, write } = await withSession();
  const lengths = await write(() => {
    const before = sessions.all().length;
    sessions.remove("a");
    return [before, sessions.all().length];
  });
  expect(lengths).toEqual([1, 0]);
});

test.each([
  ["fix", true],
  ["fi", false],
])("a published checkout has the branch %s: %s", async (branch, expected) => {
  const { sessions } = await withSession();
  sessions.setCheckout("a", CHECKOUT, ["fix", "main"]);
  expect(sessions.hasBranch("a", branch)).toBe(expected);
});

test.each([
  [CHECKOUT, ["main"], true],
  [CHECKOUT, [], false],
  [{ remotes: [] }, ["main"], false],
])("%j with %j is what was published: %s", async (checkout, branches, expected) => {
  const { sessions } = await withSession();
  sessions.setCheckout("a", CHECKOUT, ["main"]);
  expect(sessions.hasCheckout("a", checkout, branches)).toBe(expected);
});

test("an ended session has no checkout", async () => {
  const { sessions } = await withSession();
  sessions.setCheckout("a", CHECKOUT, ["main"]);
  sessions.remove("a");
  sessions.setCheckout("a", CHECKOUT, ["main"]);
  expect([sessions.get("a"), sessions.hasBranch("a", "main")]).toEqual([undefined, false]);
});
