import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { installAsReleased } from "../support/client.ts";
import { EL } from "../support/world.ts";
import { createRealClient, PATIENTLY } from "./real-client.ts";

/** Well past the pauses before a wake. Silence can only be shown by waiting. */
const QUIET_MS = 7000;

async function expectOneWake(client, sample, text) {
  const before = client.requests().length;
  expect(await client.el("trigger", sample)).toMatchObject({ code: 0 });
  await expect
    .poll(() => client.requests().length, { timeout: 30_000 })
    .toBeGreaterThanOrEqual(before + 2);
  await sleep(QUIET_MS);
  const [wake, next, ...more] = client
    .requests()
    .slice(before)
    .map(({ all }) => all);
  expect(wake).toContain("el has 1 unseen event");
  expect(wake).not.toContain(text);
  expect(next).toContain(text);
  expect(more).toEqual([]);
}

test("an idle session costs nothing, and a webhook wakes it once", async () => {
  const client = await createRealClient();
  client.open("node", EL, "claude");
  await client.isHooked();
  await sleep(QUIET_MS);
  expect(client.allRequests()).toBe(0);
  await expectOneWake(client, "ci-failure", "CI failed in acme/app on main");
});

test("the hooks of el 0.1 still wake it", async () => {
  const client = await createRealClient();
  installAsReleased(client.world);
  client.open("node", EL, "claude");
  await client.isHooked();
  await expectOneWake(client, "ci-failure", "CI failed in acme/app on main");
  await expectOneWake(client, "review", "A sample comment");
});

test("`el claude --bg` listens", async () => {
  const client = await createRealClient();
  client.open("sh", "-c", `node ${EL} claude --bg hello; sleep 600`);
  await expect.poll(() => client.requests().length, PATIENTLY).toBe(1);
  await client.isHooked();
  await expectOneWake(client, "review", "A sample comment");
});

test("`el init --project` and the flag alone are enough", async () => {
  const client = await createRealClient({ projectOnly: true });
  client.open("claude", "--dangerously-load-development-channels", "server:el");
  await client.isHooked();
  await expectOneWake(client, "review", "A sample comment");
});

test("neither a plain session nor `claude -p` is woken", async () => {
  const client = await createRealClient();
  client.open("claude", "--verbose");
  await client.isHooked();
  await client.el("trigger", "ci-failure");
  await sleep(QUIET_MS);
  expect(client.allRequests()).toBe(0);

  // A hook that waited here would hold the run for days, so ending at all is the proof.
  expect(await client.el("claude", "-p", "hello")).toMatchObject({ code: 0, stdout: "ok\n" });
  client.world.env.CLAUDE_CODE_ENTRYPOINT = "claude-vscode";
  for (const flags of [[], ["--strict-mcp-config"]]) {
    expect(await client.el("claude", "-p", "hello", ...flags)).toMatchObject({ stdout: "ok\n" });
  }
  client.world.env.CLAUDE_CODE_ENTRYPOINT = undefined;
  expect(client.requests()).toHaveLength(3);
  expect(client.requests()[0].tools).toContain("mcp__el__inbox");
  expect((await client.el("claude", "mcp", "list")).stdout).toMatch(/el:.*Connected/);
  expect(client.world.query("SELECT state FROM assignments")).toEqual([{ state: "pushed" }]);
});

test("the left arrow before any prompt leaves it listening", async () => {
  const client = await createRealClient();
  client.open("node", EL, "claude");
  await client.isHooked();
  const hasMoved = () => /to the background/.test(client.screen()) || client.press("Left");
  await expect.poll(hasMoved, { ...PATIENTLY, interval: 2000 }).toBe(true);
  const status = async () => (await client.el("status")).stdout;
  await expect.poll(status, PATIENTLY).toContain("Its conversation has moved on");
  await expectOneWake(client, "review", "A sample comment");
});
