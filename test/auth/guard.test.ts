import { describe, expect, test } from "vitest";
import { guard } from "../../src/auth/guard.ts";
import { guardLocalListener } from "../../src/auth/local-listener.ts";
import { bearerToken, requireToken } from "../../src/auth/token.ts";

const bearer = (token) => (token ? { authorization: `Bearer ${token}` } : {});

/** "in", or the status and message of the refusal. */
function verdictOf(check) {
  try {
    check();
    return "in";
  } catch ({ status, message }) {
    return `${status} ${message}`;
  }
}

describe("the guard", () => {
  const [HERE, AWAY] = [true, false];
  const keys = ["old", "new"];
  test.each([
    ["no key set, from here", HERE, undefined, {}, "in"],
    ["no key set, from away", AWAY, "any", {}, "403 away"],
    ["no key set, an open route from away", AWAY, undefined, { isOpenRoute: true }, "403 away"],
    ["either key, from away", AWAY, "new", { keys }, "in"],
    ["a wrong key, from here", HERE, "wrong", { keys }, "401 key"],
    ["no key, from here", HERE, undefined, { keys }, "401 key"],
    ["no key, from away", AWAY, undefined, { keys }, "403 away"],
    ["no key, with one refusal", AWAY, undefined, { keys, notLocal: undefined }, "401 key"],
    ["an open route, from away", AWAY, undefined, { keys, isOpenRoute: true }, "in"],
    ["local only, a key from here", HERE, "old", { keys, localOnly: true }, "in"],
    ["local only, a key from away", AWAY, "old", { keys, localOnly: true }, "403 away"],
    ["local only, no key set", HERE, undefined, { localOnly: true }, "401 key"],
    ["local only, a login", HERE, undefined, { localOnly: true, isLoggedIn: true }, "in"],
  ])("%s", (_name, local, token, policy, verdict) => {
    const whole = { keys: [], needsKey: "key", notLocal: "away", ...policy };
    expect(verdictOf(() => guard({ headers: bearer(token), local }, whole))).toBe(verdict);
  });
});

describe("the local listener", () => {
  const credentials = {
    tokens: () => ["token"],
    logins: { isLoggedIn: (headers) => bearerToken(headers) === "login" },
  };
  const LINKED = { "sec-fetch-site": "cross-site" };
  const ELSEWHERE = /^403 This listener takes nothing from a proxy.* on 127\.0\.0\.1\.$/;

  test.each([
    ["page", LINKED, /^in$/],
    ["page", { host: "evil.example" }, ELSEWHERE],
    ["open", {}, /^in$/],
    ["open", LINKED, ELSEWHERE],
    ["token", {}, /^401 Run `el open` to log in/],
    ["token", bearer("token"), /^in$/],
    ["token", bearer("login"), /^in$/],
    ["token", { ...bearer("token"), via: "a tunnel" }, ELSEWHERE],
    ["login", bearer("token"), /^403 Only a browser that `el open` logged in/],
    ["login", bearer("login"), /^in$/],
  ])("answers a %s route with %j", (access, headers, verdict) => {
    const caller = { headers: { host: "localhost", ...headers }, peer: "127.0.0.1" };
    expect(verdictOf(() => guardLocalListener(caller, access, credentials))).toMatch(verdict);
  });

  test("refuses another machine's token", () => {
    const caller = { headers: { host: "localhost", ...bearer("token") }, peer: "192.0.2.7" };
    expect(verdictOf(() => guardLocalListener(caller, "token", credentials))).toMatch(ELSEWHERE);
  });
});

test.each([
  ["Bearer abc", "abc"],
  ["bearer   a b", "a b"],
  ["Bearer ", undefined],
  ["Basic Bearer abc", undefined],
  [undefined, undefined],
])("the bearer token of %j is %j", (authorization, token) => {
  expect(bearerToken({ authorization })).toBe(token);
});

describe("requireToken", () => {
  const REFUSED = "401 Send the secret in TOKEN as a bearer token.";
  test.each([
    ["the secret", "now", { TOKEN: "now" }, "in"],
    ["the previous secret", "then", { TOKEN: "now", TOKEN_PREVIOUS: "then" }, "in"],
    ["another secret", "guess", { TOKEN: "now" }, REFUSED],
    ["no token while none is set", undefined, {}, REFUSED],
  ])("answers %s", (_name, token, variables, verdict) => {
    const ctx = { secrets: (name) => (variables[name] ? [variables[name]] : []) };
    expect(verdictOf(() => requireToken({ headers: bearer(token) }, ctx, "TOKEN"))).toBe(verdict);
  });
});
