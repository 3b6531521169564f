import { readdirSync } from "node:fs";
import { resolve } from "node:path";
import { expect, test } from "vitest";
import { createWorld } from "../support/world.ts";

test.each([".", "plugin"])("claude plugin validate passes on %s", async (path) => {
  const world = await createWorld();
  const via = ["/usr/bin/unshare", "-rn", process.env.EL_TEST_CLAUDE];
  const { code, stdout } = await world.run(["plugin", "validate", resolve(path)], { via });
  expect(stdout).toMatch(/Validation passed\s*$/);
  expect(code).toBe(0);
  expect(readdirSync("plugin/commands")).toHaveLength(12);
});
