import { chmodSync, mkdirSync, statSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { sha256 } from "../core/compare.ts";
import { ElError, messageOf } from "../core/errors.ts";

/** Where el keeps its state. */
export interface Home {
  dir: string;
  database: string;
  config: string;
  envFile: string;
  log: string;
  /** The folder of the sockets by which processes wake each other. */
  run: string;
}

/**
 * A socket's path may have 104 bytes on macOS, and the longest file name in the folder takes 20.
 */
const MAX_RUN_DIR_BYTES = 80;

/**
 * A variable's value. An MCP config hands over an unset `${VAR}` as that very text, which counts as
 * unset.
 */
export function valueIfSet(value: string | undefined): string | undefined {
  const trimmed = value?.trim();
  return trimmed && !/^\$\{[^}]*\}$/.test(trimmed) ? trimmed : undefined;
}

export function expandPath(path: string, base: string = process.cwd()): string {
  return resolve(base, path.replace(/^~(?=$|\/)/, homedir()));
}

/** Claude Code's own folder. */
export function claudeDir(env: NodeJS.ProcessEnv): string {
  return expandPath(valueIfSet(env.CLAUDE_CONFIG_DIR) ?? join(env.HOME ?? homedir(), ".claude"));
}

export function findHome(env: NodeJS.ProcessEnv): Home {
  // Relative to the user's home: a session's working directory is a project, and no state may come
  // from one.
  const dir = expandPath(valueIfSet(env.EL_HOME) ?? "~/.claude/channels/el", homedir());
  const run = join(dir, "run");
  return {
    dir,
    database: join(dir, "el.db"),
    config: join(dir, "config.yaml"),
    envFile: join(dir, ".env"),
    log: join(dir, "el.log"),
    run: Buffer.byteLength(run) <= MAX_RUN_DIR_BYTES ? run : shortRunDir(dir),
  };
}

function shortRunDir(dir: string): string {
  // Not TMPDIR where there is a choice: it may differ between the processes that must meet here.
  const base = statSync("/tmp", { throwIfNoEntry: false }) ? "/tmp" : tmpdir();
  return join(base, `el-${process.getuid?.()}-${sha256(dir).toString("hex").slice(0, 16)}`);
}

/** Makes the folders, closed to other users. */
export function ensureHome(home: Home): void {
  for (const dir of [home.dir, home.run]) {
    try {
      mkdirSync(dir, { recursive: true, mode: 0o700 });
      const { mode, uid } = statSync(dir);
      if (uid !== process.getuid?.()) throw new Error("it belongs to another user");
      if ((mode & 0o077) !== 0) chmodSync(dir, 0o700);
    } catch (error) {
      throw new ElError(
        "bad_config",
        `Cannot use ${dir} (${messageOf(error)}). Set EL_HOME to a folder of your own.`,
      );
    }
  }
}
