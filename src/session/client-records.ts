// Claude Code's own files say two things that no hook does: where a conversation in the background
// came from, and that `/cd` was typed. They are not documented, so el does without any that is
// missing or has another shape.
import { existsSync, type FSWatcher, readdirSync, readFileSync, watch } from "node:fs";
import { basename, join } from "node:path";
import { claudeDir, valueIfSet } from "../config/home.ts";
import { isRecord } from "../core/json.ts";

/** A conversation that Claude Code runs in the background. */
export interface Job {
  /** Started ahead of time, for a task that the user has not typed yet. */
  isSpare: boolean;
  /** The conversation that it continues, after `/background` or the left arrow. */
  movedFrom?: string;
  /** It came from a terminal, and was not started as a job. */
  isFromTerminal: boolean;
  /** It is a copy that `/fork` made, and the original goes on. */
  isCopy: boolean;
  /** The arguments that it was started with. */
  flags: string[];
}

/** Undefined unless the client is such a job. */
export function readJob(env: NodeJS.ProcessEnv): Job | undefined {
  const dir = valueIfSet(env.CLAUDE_JOB_DIR);
  // A Claude that a job starts in a shell inherits the variable.
  if (!dir || !env.CLAUDE_CODE_SESSION_ID?.startsWith(basename(dir))) return undefined;
  const state = readRecord(join(dir, "state.json"));
  return {
    isSpare: state === undefined,
    movedFrom: textOf(state?.movedFromSessionId) ?? parkedConversation(env, basename(dir)),
    isFromTerminal: state?.interactiveLineage === true,
    isCopy: state?.forkParentSessionId !== undefined,
    flags: Array.isArray(state?.respawnFlags) ? state.respawnFlags.map(String) : [],
  };
}

/** A conversation with no prompt yet is replaced, and only its old process names the new job. */
function parkedConversation(env: NodeJS.ProcessEnv, jobId: string): string | undefined {
  const dir = join(claudeDir(env), "sessions");
  const names = existsSync(dir) ? readdirSync(dir).filter((name) => name.endsWith(".json")) : [];
  const records = names.map((name) => readRecord(join(dir, name)));
  return textOf(records.find((record) => record?.parkedJobId === jobId)?.sessionId);
}

/** Reports the client's working folder whenever its record of that changes. */
export function watchClientDir(
  env: NodeJS.ProcessEnv,
  pid: number,
  signal: AbortSignal,
  onChange: (dir: string) => void,
): FSWatcher | undefined {
  const records = join(claudeDir(env), "sessions");
  const name = `${pid}.json`;
  const read = (): string | undefined => textOf(readRecord(join(records, name))?.cwd);
  let last = read();
  const check = (_change: string, file: string | null): void => {
    const dir = file === name ? read() : undefined;
    if (dir === undefined || dir === last) return;
    last = dir;
    onChange(dir);
  };
  try {
    const watcher = watch(records, { persistent: false, signal }, check);
    return watcher.on("error", () => watcher.close());
  } catch {
    return undefined;
  }
}

function readRecord(path: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(readFileSync(path, "utf8"));
    return isRecord(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

function textOf(value: unknown): string | undefined {
  return typeof value === "string" ? value : undefined;
}
