import { expect, test } from "vitest";
import { isLocal } from "../../src/auth/local.ts";

test.each([
  ["127.0.0.1", true],
  ["192.0.2.7", false],
  [undefined, false],
])("a request from %s is local: %s", (peer, expected) => {
  expect(isLocal({ host: "127.0.0.1:9444" }, peer)).toBe(expected);
});
