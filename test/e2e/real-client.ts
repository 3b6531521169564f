import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished } from "vitest";
import { createWorld, EL } from "../support/world.ts";

const KEY = "sk-ant-api03-made-up-for-a-test-0123456789";
export const PATIENTLY = { timeout: 60_000, interval: 200 };

export function required(program) {
  const found = [...process.env.PATH.split(":"), "/usr/sbin", "/sbin"]
    .map((dir) => join(dir, program))
    .find(existsSync);
  if (!found) throw new Error(`These tests need ${program}. .ci/run shows how to install it.`);
  return found;
}

export function claudeBinary() {
  if (!process.env.EL_TEST_CLAUDE)
    throw new Error(
      "Set EL_TEST_CLAUDE to a Claude Code binary. .ci/run shows how to install one.",
    );
  return process.env.EL_TEST_CLAUDE;
}

/**
 * A home in which `el init --yes` has run, for the real Claude Code. Everything runs in a network
 * namespace of its own, with only loopback and a scripted model.
 */
export async function createRealClient({ projectOnly = false } = {}) {
  const world = await createWorld({
    config: null,
    env: {
      TERM: "xterm-256color",
      LANG: "C.UTF-8",
      GITHUB_WEBHOOK_SECRET: undefined,
      EL_CI_DEBOUNCE_MS: "100",
      REVIEW_DEBOUNCE_MS: "100",
      ANTHROPIC_API_KEY: KEY,
      ANTHROPIC_BASE_URL: "http://127.0.0.1:8100",
      DISABLE_AUTOUPDATER: "1",
      CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1",
    },
  });
  symlinkSync(claudeBinary(), join(world.bin, "claude"));
  symlinkSync(required("bash"), join(world.bin, "bash"));
  const dir = world.checkout();
  const state = {
    hasCompletedOnboarding: true,
    customApiKeyResponses: { approved: [KEY.slice(-20)] },
    projects: { [dir]: { hasTrustDialogAccepted: true } },
  };
  world.write(join(world.home, ".claude.json"), JSON.stringify(state));
  const init = ["init", "--yes", ...(projectOnly ? ["--project"] : [])];
  expect(await world.run(init, { cwd: dir })).toMatchObject({ code: 0 });

  const log = world.write("requests.jsonl", "");
  const answerWakes = (answer = { tool: "mcp__el__inbox" }) =>
    world.write(`${log}.wake`, JSON.stringify(answer));
  answerWakes();
  const asUser = process.getuid() === 0 ? [] : ["--user", "--map-root-user"];
  const start = `${required("ip")} link set lo up && exec node "$0" 8100 "$1"`;
  const model = world.spawn([join(import.meta.dirname, "model.mjs"), log], {
    via: [required("unshare"), ...asUser, "--net", "sh", "-c", start],
  });
  await expect.poll(() => model.stdout + model.stderr).toBe("ready\n");
  const inside = [
    required("nsenter"),
    "--target",
    String(model.child.pid),
    ...(asUser.length > 0 ? ["--user", "--preserve-credentials"] : []),
    "--net",
  ];

  const tmux = (...args) =>
    execFileSync(
      inside[0],
      [...inside.slice(1), required("tmux"), "-S", join(world.home, "tmux"), ...args],
      {
        env: world.env,
        cwd: dir,
        encoding: "utf8",
      },
    );
  const elIn = (cwd, ...args) => world.run(args, { via: [...inside, "node", EL], cwd });
  const el = (...args) => elIn(dir, ...args);
  const processesInside = () =>
    execFileSync(
      required("pgrep"),
      ["--list-full", "--ns", String(model.child.pid), "--nslist", "net"],
      {
        encoding: "utf8",
      },
    )
      .trim()
      .split("\n");
  const screen = () => tmux("capture-pane", "-p");
  const press = (key) => void tmux("send-keys", key);

  return {
    world,
    dir,
    el,
    elIn,
    screen,
    press,
    shows: (pattern) => expect.poll(screen, PATIENTLY).toMatch(pattern),
    answerWakes,
    /** Call it before Claude Code starts. */
    trust(folder) {
      const file = join(world.home, ".claude.json");
      const saved = JSON.parse(readFileSync(file, "utf8"));
      saved.projects[folder] = { hasTrustDialogAccepted: true };
      world.write(file, JSON.stringify(saved));
      return folder;
    },
    /** What the model was asked in the conversation itself, without the client's side requests. */
    requests: () =>
      readFileSync(log, "utf8")
        .split("\n")
        .slice(0, -1)
        .map((line) => JSON.parse(line))
        .filter(({ tools }) => tools.length > 0),
    allRequests: () => readFileSync(log, "utf8").split("\n").length - 1,
    async type(text) {
      tmux("send-keys", "-l", text);
      // A long line wraps.
      const typed = () => screen().replace(/\s/g, "");
      await expect.poll(typed, PATIENTLY).toContain(text.replace(/\s/g, ""));
      await sleep(500);
      press("Enter");
    },
    /** Starts a command in a terminal. */
    open(...command) {
      tmux("new-session", "-d", "-x", "160", "-y", "50", ...command);
      onTestFinished(async () => {
        tmux("kill-server");
        // Jobs in the background outlive the terminal. Only this test's are in its namespace.
        const jobs = processesInside().filter((line) =>
          /^\d+ \S*claude\S* (daemon|bg-)/.test(line),
        );
        spawnSync(
          "kill",
          jobs.map((line) => line.split(" ")[0]),
        );
        // Claude Code saves its state in the home after el has ended. No server or hook may outlive
        // it either.
        await expect
          .poll(processesInside, PATIENTLY)
          .toEqual([expect.stringContaining("model.mjs")]);
        expect((await el("status")).stdout).toContain("Host: none");
      });
    },
    /** Waits until a session and its hook have met. */
    async isHooked() {
      const hasMet = () =>
        existsSync(join(world.elHome, "el.db")) &&
        world.query("SELECT 1 FROM sessions WHERE hooked").length > 0;
      await expect.poll(hasMet, PATIENTLY).toBe(true);
    },
  };
}
