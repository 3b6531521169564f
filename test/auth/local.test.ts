import { expect, test } from "vitest";
import { isLocal } from "../../src/auth/local.ts";

const HOST = { host: "127.0.0.1:9444" };

test.each([
  ["127.0.0.1", true],
  ["127.10.20.30", true],
  ["::1", true],
  ["::ffff:127.0.0.1", true],
  ["192.0.2.7", false],
  ["::ffff:192.0.2.7", false],
  ["2001:db8::1", false],
  ["::1234", false],
  [undefined, false],
])("a peer at %s is local: %s", (peer, expected) => {
  expect(isLocal(HOST, peer)).toBe(expected);
});

test.each([
  ["localhost", true],
  ["LOCALHOST:9444", true],
  ["127.10.20.30:1", true],
  ["[::1]:9444", true],
  ["evil.example", false],
  ["localhost.evil.example", false],
  ["evil.localhost", false],
  ["127.0.0.1.evil.example", false],
  [undefined, false],
])("the Host %s is local: %s", (host, expected) => {
  expect(isLocal({ host }, "127.0.0.1")).toBe(expected);
});

test.each([
  [{ origin: "http://127.0.0.1:9444" }, true],
  [{ origin: "http://127.0.0.1:3000" }, false],
  [{ origin: "null" }, false],
  [{ "sec-fetch-site": "same-origin" }, true],
  [{ "sec-fetch-site": "cross-site" }, false],
])("a browser's %j is local: %s", (headers, expected) => {
  expect(isLocal({ ...HOST, ...headers }, "127.0.0.1")).toBe(expected);
});

test.each([
  "forwarded",
  "via",
  "cdn-loop",
  "x-real-ip",
  "true-client-ip",
  "x-forwarded-for",
  "x-original-host",
  "cf-ray",
  "ngrok-trace-id",
  "x-hookdeck-eventid",
  "tailscale-user-login",
])("a request with %s is proxied", (name) => {
  expect(isLocal({ ...HOST, [name]: "1" }, "127.0.0.1")).toBe(false);
});
