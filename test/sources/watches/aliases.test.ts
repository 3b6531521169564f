import { expect, test } from "vitest";
import { createWorld } from "../../support/world.ts";

async function call(tool, args) {
  const world = await createWorld({ config: { tools: { aliases: "mcp-await" } } });
  return JSON.parse(await (await world.inProcessSession()).call(tool, args));
}

test("mcp-await's tools block by default", async () => {
  expect(await call("wait_for_file", { path: "gone", event: "delete" })).toEqual({
    status: "success",
    elapsed_seconds: expect.any(Number),
    detail: expect.stringContaining("gone already absent"),
  });
});

test("one that does not block returns its watch", async () => {
  expect(await call("wait_for_file", { path: "x", event: "create", blocking: "false" })).toEqual({
    watch_id: "file-1",
    resource: "watch://file-1",
    status: "watching",
  });
});
