// .ci/install runs this on a global installation, whose prefix is in EL_INSTALLED.
import { spawnSync } from "node:child_process";
import { copyFileSync, mkdirSync, readdirSync, realpathSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { createGitHub } from "../support/github.ts";
import { createWorld } from "../support/world.ts";

const prefix = process.env.EL_INSTALLED;
if (!prefix)
  throw new Error("Set EL_INSTALLED to the prefix of a global installation, as .ci/install does.");
const root = join(prefix, "lib/node_modules/el-channel");
const via = [join(prefix, "bin/el")];

test("it does its main job, and has its console and its plugin", async () => {
  expect(realpathSync(root)).toContain(realpathSync(prefix));
  const github = await createGitHub();
  const world = await createWorld({ github, config: { sources: ["own.mjs"] } });
  world.write(
    "own.mjs",
    'import { defineSource } from "el-channel"; export default defineSource({ name: "own", status: () => ["loaded"] });',
  );
  const session = await world.session({ via });
  expect(await world.run(["trigger", "review"], { via })).toMatchObject({ code: 0 });
  await session.call("reply", { event_id: (await session.next()).meta.event_id, text: "Done." });
  expect(github.posted).toHaveLength(1);
  expect(await session.call("status")).toContain("own: loaded");

  const { origin } = new URL((await world.run(["open", "--print"], { via })).stdout);
  const headers = {
    authorization: `Bearer ${(await world.run(["open", "--token"], { via })).stdout.trim()}`,
  };
  for (const path of ["/", "/app.js", "/app.css", "/metrics"])
    expect((await fetch(origin + path, { headers })).status, path).toBe(200);
  expect(readdirSync(join(root, "plugin/commands"))).toHaveLength(12);
  expect(
    [root, join(root, "plugin")].map((dir) => readdirSync(join(dir, ".claude-plugin"))),
  ).toEqual([["marketplace.json"], ["plugin.json"]]);
});

test("the library's types resolve", async () => {
  const { home } = await createWorld();
  mkdirSync(join(home, "node_modules"));
  symlinkSync(root, join(home, "node_modules/el-channel"));
  symlinkSync(resolve("node_modules/@types"), join(home, "node_modules/@types"));
  copyFileSync(join(root, "examples/tsconfig.json"), join(home, "tsconfig.json"));
  copyFileSync(join(root, "examples/deploy-channel.ts"), join(home, "channel.mts"));
  expect(
    spawnSync(resolve("node_modules/.bin/tsc"), ["-p", home], { encoding: "utf8" }),
  ).toMatchObject({
    stdout: "",
    status: 0,
  });
});
