import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { Logins, localToken } from "../../src/auth/logins.ts";
import { Variables } from "../../src/config/variables.ts";
import { createStore, temporaryDir } from "../support/store.ts";

const MINUTE = 60_000;

async function withCode() {
  const store = await createStore();
  const logins = new Logins(store);
  const isLoggedIn = (token) => logins.isLoggedIn({ authorization: `Bearer ${token}` });
  return { store, logins, isLoggedIn, code: await logins.makeCode() };
}

test("a code is traded for a login", async () => {
  const { logins, isLoggedIn, code } = await withCode();
  expect(isLoggedIn(code)).toBe(false);
  const token = await logins.logIn(code);
  expect(token).toMatch(/^[\w-]{43}$/);
  expect([isLoggedIn(token), logins.isLoggedIn({})]).toEqual([true, false]);
});

test("a code works once, even in a race", async () => {
  const { logins, code } = await withCode();
  const results = await Promise.allSettled([logins.logIn(code), logins.logIn(code)]);
  expect(results).toMatchObject([{ status: "fulfilled" }, { reason: { code: "unauthenticated" } }]);
});

test("a code lasts five minutes", async () => {
  const { store, logins, code } = await withCode();
  store.advance(1);
  const later = await logins.makeCode();
  store.advance(5 * MINUTE - 1);
  await expect(logins.logIn(code)).rejects.toThrow("Run `el open` again.");
  await expect(logins.logIn(later)).resolves.toBeTypeOf("string");
});

test("a login lasts 30 days", async () => {
  const { store, logins, isLoggedIn, code } = await withCode();
  const token = await logins.logIn(code);
  store.advance(30 * 24 * 60 * MINUTE - 1);
  expect(isLoggedIn(token)).toBe(true);
  store.advance(1);
  expect(isLoggedIn(token)).toBe(false);
});

test("a guess takes no write lock", async () => {
  const write = vi.fn();
  const logins = new Logins({ ...(await createStore()), write });
  await expect(logins.logIn("guess")).rejects.toThrow("That link has been used");
  expect(write).not.toHaveBeenCalled();
});

test("only a login's hash is stored", async () => {
  const { store, logins, code } = await withCode();
  const hash = createHash("sha256").update(await logins.logIn(code));
  expect(store.entries.space("el:logins").list("")).toEqual([`login:${hash.digest("hex")}`]);
});

test("logging out ends logins and codes", async () => {
  const { logins, isLoggedIn, code } = await withCode();
  const token = await logins.logIn(await logins.makeCode());
  await logins.endAll();
  expect(isLoggedIn(token)).toBe(false);
  await expect(logins.logIn(code)).rejects.toThrow("That link has been used");
});

test("the local token is made once, in .env", () => {
  const file = join(temporaryDir(), ".env");
  const variables = new Variables({}, file);
  const token = localToken(variables);
  expect(readFileSync(file, "utf8")).toBe(`EL_LOCAL_TOKEN=${token}\n`);
  expect(localToken(variables)).toBe(token);
});
