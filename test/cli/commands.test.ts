import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createProgram } from "../../src/cli/program.ts";
import { reviewComment, run } from "../support/payloads.ts";
import { createWorld } from "../support/world.ts";

const modeOf = (path) => statSync(path).mode & 0o777;

test("a first serve makes a secret, and prints samples without confirming them", async () => {
  const world = await createWorld({ env: { GITHUB_WEBHOOK_SECRET: undefined } });
  const serving = await world.serve();
  const envFile = join(world.elHome, ".env");
  const [, secret] = /GITHUB_WEBHOOK_SECRET=(\w{64})/.exec(readFileSync(envFile, "utf8"));
  expect(modeOf(envFile)).toBe(0o600);
  expect(modeOf(world.elHome)).toBe(0o700);

  const dir = world.checkout("git@github.com:acme/shop.git", "topic");
  expect(await world.run(["trigger", "ci-failure"], { cwd: dir })).toMatchObject({ code: 0 });
  expect(await world.run(["trigger", "review"], { cwd: dir })).toMatchObject({ code: 0 });
  await expect
    .poll(() => serving.stdout)
    .toMatch(/<channel source="el" event_id=.*\nCI failed in acme\/shop on topic.*kind="review"/s);
  expect(serving.stdout + serving.stderr).not.toContain(secret);

  const session = await world.inProcessSession({ dir });
  expect((await session.next()).meta.kind).toBe("ci_failure");
  expect((await session.next()).meta.kind).toBe("review");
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
  const printed = () => following.stdout;
  await expect.poll(printed).toContain("No events yet");
  const { event_id } = await world.post(...reviewComment());
  await expect.poll(printed).toContain("waiting for a session: no session is running");
  const session = await world.inProcessSession();
  await session.next();
  await expect.poll(printed).toMatch(/pushed .*has not confirmed it/s);
  await session.call("ack", { event_id });
  await expect.poll(printed).toMatch(/pushed .*has not confirmed it.*seen .*ack named it/s);
});

test("replay delivers a confirmed event again", async () => {
  const world = await createWorld();
  const session = await world.inProcessSession();
  const { event_id } = await world.post(...reviewComment());
  const first = await session.next();
  await session.call("ack", { event_id });
  expect(await world.run(["replay", event_id])).toMatchObject({ code: 0 });
  expect(await session.next()).toEqual({
    content: first.content,
    meta: { ...first.meta, replayed: "true" },
  });
});

test("replay says why an event was ignored", async () => {
  const world = await createWorld();
  await world.inProcessSession();
  const { event_id } = await world.post(...run({ conclusion: "success" }));
  expect(await world.run(["replay", event_id])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("ended as success"),
  });
});

// ipc parses its own arguments, so only the built command shows its help.
const commands = createProgram().commands.filter((command) => command.name() !== "ipc");

test.each(commands.map((each) => [each.name(), each]))("%s has an example", (_name, command) => {
  const help = [];
  command.configureOutput({ writeOut: (text) => help.push(text) }).outputHelp();
  expect(help.join("")).toMatch(/Example:\n.*el /);
});

test.each(["--help", "claude --help", "ipc --help", "listen --help"])(
  "el %s prints an example",
  async (args) => {
    const world = await createWorld();
    expect((await world.run(args.split(" "))).stdout).toMatch(/Example:\n.*el /);
  },
);

test("an unknown command is an error", async () => {
  const world = await createWorld();
  expect(await world.run(["evnets"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("unknown command"),
  });
});

test("the CI sample has one result, and a log that needs no token", async () => {
  const world = await createWorld({ config: { server: { ci_debounce_ms: 200 } } });
  const session = await world.inProcessSession();
  const { stdout } = await world.run(["trigger", "ci-failure"]);
  expect(stdout).toMatch(
    /^Sent the sample ci-failure for example\/app on main.\nev_\w+ .* ss_.*\n$/,
  );
  expect(await session.call("fetch_logs")).toContain("expected 'red' to be 'green'");
});

test("--help groups the commands by task", async () => {
  const { stdout } = await (await createWorld()).run(["--help"]);
  expect(stdout).toMatch(/Get started:\n +init .*See what happened:\n +status /s);
  expect(stdout).not.toContain("Commands:");
});
