import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { EL } from "../support/world.ts";
import { createRealClient } from "./real-client.ts";

/** Well past the pause after the handshake and the grace before a wake. Silence can only be shown by waiting. */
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
    .map(({ messages }) => JSON.stringify(messages));
  expect(wake).toContain("el has 1 unseen event");
  expect(wake).not.toContain(text);
  expect(next).toContain(text);
  expect(more).toEqual([]);
}

test("with the channel flag: no request while idle, one wake for a webhook, and the same after /clear", async () => {
  const client = await createRealClient();
  await client.open("node", EL, "claude");
  await sleep(QUIET_MS);
  expect(client.allRequests()).toBe(0);

  await expectOneWake(client, "ci-failure", "CI failed in acme/app on main");
  const heard = () => client.world.query("SELECT active_at FROM sessions")[0].active_at;
  const beforeClear = heard();
  await client.type("/clear");
  await expect.poll(heard).toBeGreaterThan(beforeClear);
  await expectOneWake(client, "review", "A sample comment");
  expect(JSON.stringify(client.requests().at(-1))).not.toContain("CI failed in");
  expect((await client.el("status")).stdout).toContain("2 received, 2 pushed, 2 seen");
});

test("the flag is recognised without `el claude` too", async () => {
  const client = await createRealClient();
  await client.open("claude", "--dangerously-load-development-channels", "server:el");
  await expectOneWake(client, "review", "A sample comment");
});

test("without the flag nothing wakes the session, and `claude -p` is neither delayed nor given events", async () => {
  const client = await createRealClient();
  await client.open("claude", "--verbose");
  await client.el("trigger", "ci-failure");
  await sleep(QUIET_MS);
  expect(client.allRequests()).toBe(0);

  // A hook that waited here would hold the run for days, so ending at all is the proof.
  expect(await client.el("claude", "-p", "hello")).toMatchObject({ code: 0, stdout: "ok\n" });
  expect(client.requests()).toHaveLength(1);
  expect(client.requests()[0].tools).toContain("mcp__el__inbox");
  expect((await client.el("claude", "mcp", "list")).stdout).toMatch(/el:.*Connected/);
  expect(client.world.query("SELECT state FROM assignments")).toEqual([{ state: "pushed" }]);
});
