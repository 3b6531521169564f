import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { reviewComment, run } from "./support/payloads.ts";
import { createWorld } from "./support/world.ts";

test("first use: serve makes a secret and prints a triggered sample, which confirms nothing", async () => {
  const world = await createWorld({ env: { GITHUB_WEBHOOK_SECRET: undefined } });
  const serving = await world.serve();
  const envFile = join(world.elHome, ".env");
  const [, secret] = /GITHUB_WEBHOOK_SECRET=(\w{64})/.exec(readFileSync(envFile, "utf8"));
  expect([statSync(envFile).mode & 0o777, statSync(world.elHome).mode & 0o777]).toEqual([
    0o600, 0o700,
  ]);

  const dir = world.checkout("git@github.com:acme/shop.git", "topic");
  expect(await world.run(["trigger", "ci-failure"], { cwd: dir })).toMatchObject({ code: 0 });
  expect(await world.run(["trigger", "review"], { cwd: dir })).toMatchObject({ code: 0 });
  await expect
    .poll(() => serving.stdout)
    .toMatch(/<channel source="el" event_id=.*\nCI failed in acme\/shop on topic.*kind="review"/s);
  expect(serving.stdout + serving.stderr).not.toContain(secret);

  const session = await world.session({ dir });
  expect([(await session.next()).meta.kind, (await session.next()).meta.kind]).toEqual([
    "ci_failure",
    "review",
  ]);
});

test("trigger says so when nothing runs", async () => {
  const world = await createWorld();
  expect(await world.run(["trigger", "review"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("el serve"),
  });
});

test("events --follow shows each state with its reason", async () => {
  const world = await createWorld();
  await world.serve();
  const following = world.spawn(["events", "--follow"]);
  await expect.poll(() => following.stdout).toContain("No events yet");
  const { event_id } = await world.post(...reviewComment());
  await expect
    .poll(() => following.stdout)
    .toContain("waiting for a session: no session is running");
  const session = await world.session();
  await session.next();
  await session.call("ack", { event_id });
  await expect
    .poll(() => following.stdout)
    .toMatch(/pushed .*has not confirmed it.*seen .*ack named it/s);
});

test("replay delivers a confirmed event again, and explains why an ignored one cannot be", async () => {
  const world = await createWorld();
  const session = await world.session();
  const { event_id } = await world.post(...reviewComment());
  const first = await session.next();
  await session.call("ack", { event_id });
  expect(await world.run(["replay", event_id])).toMatchObject({ code: 0 });
  expect(await session.next()).toEqual({
    content: first.content,
    meta: { ...first.meta, replayed: "true" },
  });

  const green = await world.post(...run({ conclusion: "success" }));
  expect(await world.run(["replay", green.event_id])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("ended as success"),
  });
});

test("every command has help with an example, and an unknown one is an error", async () => {
  const world = await createWorld();
  const commands = [
    ...(await world.run(["--help"])).stdout
      .split("Commands:")[1]
      .split("Example:")[0]
      .matchAll(/^ {2}([a-z-]+)/gm),
  ];
  expect(commands.length).toBeGreaterThan(3);
  for (const [, name] of commands)
    expect((await world.run([name, "--help"])).stdout, name).toMatch(/Example:\n.*el /);
  expect(await world.run(["evnets"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("unknown command"),
  });
});
