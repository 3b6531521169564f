import { execFileSync, spawn } from "node:child_process";
import { createHmac, randomUUID } from "node:crypto";
import { once } from "node:events";
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  realpathSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { rm } from "node:fs/promises";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import Sqlite from "better-sqlite3";
import { expect, onTestFinished } from "vitest";
import { stringify } from "yaml";
import { connectSession } from "./session.ts";

export const EL = resolve(import.meta.dirname, "../../dist/el.js");
export const SECRET = "a-webhook-secret-for-tests";

/**
 * The only programs that el finds on its PATH, so that a developer's own `gh` or `claude` is never
 * run.
 */
const PROGRAMS = ["git", "sh", "ps", "env", "cat", "sleep"];

// Below the range that systems use for outgoing connections, and apart for each worker.
let nextPort = 12_000 + Number(process.env.VITEST_POOL_ID ?? 0) * 2000 + (process.pid % 16) * 120;

export async function freePort() {
  for (;;) {
    const port = nextPort++;
    const server = createServer();
    try {
      await once(server.listen(port, "127.0.0.1"), "listening");
      await once(server.close(), "close");
      return port;
    } catch (error) {
      if (error.code !== "EADDRINUSE") throw error;
    }
  }
}

export function sign(body, secret = SECRET) {
  return `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`;
}

function merge(base, extra) {
  const isGroup = (value) => typeof value === "object" && value !== null && !Array.isArray(value);
  const merged = { ...base };
  for (const [key, value] of Object.entries(extra))
    merged[key] = isGroup(value) && isGroup(base[key]) ? merge(base[key], value) : value;
  return merged;
}

const QUICK = {
  github: { poll: { enabled: false } },
  server: { debounce_ms: 0, ci_debounce_ms: 0 },
  delivery: { settle_ms: 0, max_pushes_per_minute: 0 },
};

/**
 * A user's machine: a temporary home, and an environment built from nothing. `config: null` leaves
 * el's defaults.
 */
export async function createWorld({ env = {}, config = {}, github = undefined } = {}) {
  const home = realpathSync(mkdtempSync(join(tmpdir(), "el-")));
  const bin = join(home, "bin");
  const elHome = join(home, ".claude/channels/el");
  mkdirSync(bin);
  symlinkSync(process.execPath, join(bin, "node"));
  for (const program of PROGRAMS) {
    const found = process.env.PATH.split(":")
      .map((dir) => join(dir, program))
      .find(existsSync);
    if (found) symlinkSync(found, join(bin, program));
  }
  const port = await freePort();
  const children = new Set();
  const inProcess = [];
  onTestFinished(async () => {
    await Promise.all(inProcess.map((session) => session.close()));
    // A server behind a wrapper ends with its input.
    for (const child of children) child.stdin.destroy();
    const alive = [...children].filter(
      (child) => child.exitCode === null && child.signalCode === null,
    );
    await Promise.all(alive.map((child) => child.kill("SIGKILL") && once(child, "exit")));
    // Their own children may still be writing. Unlike rmSync, rm lists a folder anew when it tries
    // again.
    await rm(home, { recursive: true, force: true, maxRetries: 10 });
  });

  const world = {
    home,
    elHome,
    bin,
    port,
    url: `http://127.0.0.1:${port}`,
    env: {
      HOME: home,
      PATH: bin,
      WEBHOOK_PORT: String(port),
      MCP_PORT: "0",
      GITHUB_WEBHOOK_SECRET: SECRET,
      // Nothing listens on port 1, so no test can reach the real service.
      GITHUB_API_URL: github?.url ?? "http://127.0.0.1:1",
      GITLAB_URL: "http://127.0.0.1:1",
      GITHUB_TOKEN: github?.token,
      ...env,
    },

    write(path, content, mode = undefined) {
      const file = resolve(elHome, path);
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, content, { mode });
      return file;
    },

    /**
     * Gives every process started from now on a clock that the test can move. Returns how to move
     * it.
     */
    fakeClock() {
      let ahead = 0;
      const file = world.write("ahead", "0");
      const source = `const now = Date.now;
        Date.now = () => now() + Number(require("fs").readFileSync(${JSON.stringify(file)}));`;
      world.env.NODE_OPTIONS = `--require ${world.write("clock.cjs", source)}`;
      return (ms) => {
        ahead += ms;
        renameSync(world.write("ahead.new", String(ahead)), file);
      };
    },

    /** Puts a stand-in program, written in JavaScript, on the PATH. */
    program: (name, source) =>
      world.write(join(bin, name), `#!${process.execPath}\n${source}`, 0o755),

    git: (dir, ...args) =>
      execFileSync("git", ["-c", "user.name=t", "-c", "user.email=t@example.com", ...args], {
        cwd: dir,
        env: { HOME: home, PATH: process.env.PATH },
        encoding: "utf8",
        stdio: "pipe",
      }).trim(),

    /** A real checkout with one commit. */
    checkout(remote = "https://github.com/acme/app.git", branch = "main") {
      const dir = mkdtempSync(join(home, "repo-"));
      world.git(dir, "init", "-q", "-b", branch);
      world.git(dir, "commit", "-q", "--allow-empty", "-m", "first");
      if (remote) world.git(dir, "remote", "add", "origin", remote);
      return dir;
    },

    /** Starts the built command. `stdout` and `stderr` fill up as it prints. */
    spawn(
      args = [],
      { env: extra = {}, cwd = home, via = [process.execPath, EL], argv0 = undefined } = {},
    ) {
      const child = spawn(via[0], [...via.slice(1), ...args], {
        cwd,
        argv0,
        env: { ...world.env, ...extra },
      });
      children.add(child);
      const closed = once(child, "close").then(([code, signal]) => code ?? signal);
      const process_ = {
        child,
        stdout: "",
        stderr: "",
        closed,
        kill: (signal = "SIGKILL") => child.kill(signal) && closed,
      };
      child.stdin.on("error", (error) => expect(error.code).toMatch(/EPIPE|ECONNRESET/));
      for (const stream of ["stdout", "stderr"]) {
        child[stream].setEncoding("utf8").on("data", (data) => {
          process_[stream] += data;
        });
      }
      return process_;
    },

    /** Runs a command to its end. */
    async run(args, { input = "", ...options } = {}) {
      const running = world.spawn(args, options);
      running.child.stdin.end(input);
      const code = await running.closed;
      return { code, stdout: running.stdout, stderr: running.stderr };
    },

    async serve(options = {}) {
      const running = world.spawn(["serve", ...(options.args ?? [])], options);
      await expect.poll(() => running.stdout + running.stderr).toContain("Point GitHub at it");
      return running;
    },

    /** A session under the MCP SDK's client. Without a `dir` it is a catch-all. */
    session: (options = {}) => connectSession(world, options),

    /** The same from the source, inside the test's process: quicker, and it has `el` to look at. */
    async inProcessSession(options = {}) {
      const { startInProcess } = await import("./in-process.ts");
      const session = await startInProcess(world, options);
      inProcess.push(session);
      return session;
    },

    /** Posts a delivery as GitHub would. */
    async post(
      event,
      payload,
      { secret = SECRET, headers = {}, path = "/webhooks/github", raw = undefined } = {},
    ) {
      const body = raw ?? JSON.stringify(payload);
      const all = {
        "content-type": "application/json",
        "x-github-event": event,
        "x-github-delivery": randomUUID(),
        "x-hub-signature-256": secret && sign(body, secret),
        ...headers,
      };
      const response = await fetch(world.url + path, {
        method: "POST",
        body,
        headers: Object.entries(all).filter(([, value]) => value),
      });
      return { status: response.status, ...(await response.json()) };
    },

    /** Looks into the database, to wait for something that no command shows. */
    query(sql, ...params) {
      const db = new Sqlite(join(elHome, "el.db"), { readonly: true });
      try {
        return db.prepare(sql).all(...params);
      } finally {
        db.close();
      }
    },

    /**
     * Waits until an event is in a state, and returns the reason. Cheaper than running `el events`
     * again and again.
     */
    async reaches(id, state) {
      const row = () => world.query("SELECT state, reason FROM events WHERE id = ?", id)[0];
      await expect.poll(row).toMatchObject({ state });
      return row().reason;
    },

    /**
     * As `el events --json` gives them. The command itself is run unless an el is in this process.
     */
    async events() {
      const running = inProcess.find(({ el }) => !el.lifetime.signal.aborted);
      if (running) return running.events();
      const { stdout, stderr } = await world.run(["events", "--json", "-n", "100000"]);
      expect(stdout, stderr).not.toBe("");
      return JSON.parse(stdout);
    },

    event: async (id) => (await world.events()).find((event) => event.id === id),
  };
  if (config) world.write("config.yaml", stringify(merge(QUICK, config)));
  return world;
}
