import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { EL } from "../support/world.ts";
import { createRealClient, PATIENTLY } from "./real-client.ts";

/** Only the conversation itself has this in its history: no spare process, and no subagent. */
const MARK = "This is the conversation";
const order = (answer) => `DO ${JSON.stringify(answer)} END`;

test("one conversation hears after everything that its user does", {
  timeout: 900_000,
}, async () => {
  const client = await createRealClient();
  const { world, dir, type, press, shows } = client;
  const other = client.trust(world.checkout("https://github.com/acme/other.git"));
  const settingsFile = join(world.home, ".claude/settings.json");
  const settings = JSON.parse(readFileSync(settingsFile, "utf8"));
  const statusLine = { type: "command", command: `node ${EL} status --line` };
  world.write(settingsFile, JSON.stringify({ ...settings, statusLine }));
  const status = async () => (await client.el("status")).stdout;
  await status();
  const sessions = () =>
    world.query("SELECT busy, presence FROM sessions").map(({ busy, presence }) => ({
      busy,
      ...JSON.parse(presence),
    }));
  const listener = () => sessions().find(({ waiter }) => waiter === "waiting");
  const isIdle = () => expect.poll(listener, PATIENTLY).toMatchObject({ busy: 0 });

  async function say(text) {
    const before = client.requests().length;
    await type(text);
    await expect.poll(() => client.requests().length, PATIENTLY).toBeGreaterThan(before);
    await sleep(1000);
    await isIdle();
  }

  /** Sends an event, and waits until this conversation has read it and finished its turn. */
  async function hearsAfter(step, from = dir) {
    const { stdout } = await client.elIn(from, "trigger", "ci-failure");
    const [id] = /ev_\w+/.exec(stdout);
    const reader = () => client.requests().find(({ news }) => news.includes(id))?.all;
    await expect.poll(reader, { ...PATIENTLY, message: `after ${step}` }).toContain(MARK);
    await isIdle();
  }

  async function wakeAndAnswer(answer) {
    const before = client.requests().length;
    client.answerWakes(answer);
    await client.el("trigger", "ci-failure");
    await expect.poll(() => client.requests().length, PATIENTLY).toBeGreaterThan(before);
    // The client sends a refused request once more.
    await sleep(2000);
    client.answerWakes();
  }

  /** Does something that gives the conversation a new id. */
  async function renew(action) {
    const before = listener()?.conversation;
    await action();
    await expect.poll(() => listener()?.conversation ?? before, PATIENTLY).not.toBe(before);
  }

  client.open("bash", "--norc");
  await renew(() => type(`node ${EL} claude --permission-mode default`));
  await shows("manual mode");
  await say(MARK);
  await hearsAfter("the start");
  await shows(/el: CI failed in acme\/app on main/);
  await shows("el: listening");

  await wakeAndAnswer({ status: 400 });
  await shows("a scripted failure");
  await hearsAfter("an API error");

  await wakeAndAnswer({ delayMs: 60_000 });
  press("Escape");
  await shows("Interrupted");
  await hearsAfter("Esc");

  await renew(() => type("/clear"));
  await say(MARK);
  await hearsAfter("/clear");

  await type("/compact");
  await shows("Compacted");
  await say(MARK);
  await hearsAfter("/compact");

  await renew(() => type("/branch"));
  await hearsAfter("/branch");

  // The subagent calls inbox while an event is unseen.
  await wakeAndAnswer({});
  const prompt = order({ tool: "mcp__el__inbox" });
  await say(order({ tool: "Agent", input: { description: "look", prompt } }));
  const toldSubagent = () =>
    client
      .requests()
      .filter(({ all }) => !all.includes(MARK))
      .at(-1).news;
  await expect.poll(toldSubagent, PATIENTLY).toContain("New events go to the main conversation");
  await hearsAfter("a subagent");

  await say(order({ tool: "EnterWorktree", input: { name: "fix" } }));
  expect(await status()).toContain("acme/app on worktree-fix");
  await hearsAfter("EnterWorktree", join(dir, ".claude/worktrees/fix"));
  await say(order({ tool: "ExitWorktree", input: { action: "keep" } }));
  await hearsAfter("ExitWorktree");

  await type(`/cd ${other}`);
  await expect.poll(status, PATIENTLY).toContain("acme/other on main");
  await hearsAfter("/cd", other);
  await type(`/cd ${dir}`);
  await expect.poll(status, PATIENTLY).toContain("acme/app on main");

  await type("/plan");
  await shows("plan mode on");
  await say(order({ tool: "mcp__el__ack", input: { event_id: "ev_none" } }));
  expect(client.requests().at(-1).news).toContain("No event has the id ev_none");
  await hearsAfter("plan mode");

  await type("/mcp disable el");
  await expect.poll(status, PATIENTLY).toContain("Sessions: none");
  await sleep(10_000);
  await type("/mcp enable el");
  await expect.poll(status, PATIENTLY).toContain("the hook wakes it");
  await hearsAfter("/mcp disable and enable");

  press("C-z");
  await expect.poll(sessions, PATIENTLY).toMatchObject([{ suspended: true }]);
  await type("fg");
  await expect.poll(status, PATIENTLY).toMatch(/Listener \(public\).*the hook wakes it/s);
  await hearsAfter("Ctrl-Z");

  await type("/exit");
  await expect.poll(status, PATIENTLY).toContain("Sessions: none");
  await renew(() => type(`node ${EL} claude --continue --fork-session`));
  await hearsAfter("--fork-session");

  await renew(() => type("/background"));
  await hearsAfter("/background");

  const { conversation } = listener();
  await client.el("claude", "stop", conversation.slice(0, 8));
  await expect.poll(status, PATIENTLY).toContain("Sessions: none");
  await type(`claude --resume ${conversation}`);
  await expect.poll(status, PATIENTLY).toContain("the hook wakes it");
  await hearsAfter("--resume with no flag");

  await renew(async () => {
    // The first press may only show a hint.
    const hasMoved = () => /moved to the background/.test(client.screen()) || press("Left");
    await expect.poll(hasMoved, { ...PATIENTLY, interval: 2000 }).toBe(true);
  });
  await hearsAfter("the left arrow");
  press("Enter");
  await shows(/el: CI failed/);
  await hearsAfter("coming back");

  expect(world.query("SELECT id FROM events WHERE state NOT IN ('seen', 'ignored')")).toEqual([]);
});
