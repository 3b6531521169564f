import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, readlinkSync } from "node:fs";
import { basename } from "node:path";
import { valueIfSet } from "../config/home.ts";
import type { Profile } from "../core/session.ts";
import { readJob } from "./client-records.ts";

interface Ancestor {
  pid: number;
  args: string[];
}

export const CHANNEL_FLAG = "--dangerously-load-development-channels";
/**
 * Set by `el claude` to its own process id. Some builds of Claude Code overwrite their arguments
 * with a title.
 */
export const LAUNCHER = "EL_LAUNCHER_PID";

const MAX_ANCESTORS = 10;
const WRAPPER =
  /^-?(sh|bash|dash|zsh|fish|env|np[mx](-cli\.js)?|pnp[mx]|yarn|bunx|mise|asdf|volta.*|timeout|nice)( |$)/;

/** What the process that started this server says about the session. */
export function describeClient(
  env: NodeJS.ProcessEnv,
): Pick<Profile, "client" | "listens" | "headless"> {
  const { chain, args, above } = findClient(env);
  const isHealthCheck = /^(\S+ ){1,2}mcp (list|get)\b/.test(args.join(" "));
  const headless = prints(args, env) || isHealthCheck || isHeadless(env);
  // A job drops the flag, so `el claude --bg` names its variable in the job's settings instead.
  const isLaunchedJob = readJob(env)?.flags.some((flag) => flag.includes(LAUNCHER)) === true;
  const hasFlag = namesEl(args) || isLaunchedJob || isLaunchedBy(env[LAUNCHER], above);
  const sessionId = valueIfSet(env.CLAUDE_CODE_SESSION_ID);
  return {
    client: {
      pids: chain.map(({ pid }) => pid),
      isClaude: args.length > 0,
      pidNamespace: pidNamespace(),
      sessionId,
      hasFlag,
    },
    listens: hasFlag && !headless,
    headless,
  };
}

/** As Claude Code gives it to the commands that it runs. */
export function claudePid(env: NodeJS.ProcessEnv): number | undefined {
  return Number(env.CLAUDE_PID) || undefined;
}

/** The Claude Code that ran a hook. */
export interface HookClient {
  /** The process that the hook must not outlive. */
  pid: number | undefined;
  /** It runs under `-p`, where a hook that waits holds up the run. */
  prints: boolean;
  /** There is evidence that it does not. */
  isInteractive: boolean;
  hasFlag: boolean;
}

export function describeHookClient(env: NodeJS.ProcessEnv): HookClient {
  const given = claudePid(env);
  const { chain, args, above } = findClient(env, given);
  return {
    pid: given ?? chain.at(-1)?.pid,
    prints: prints(args, env),
    // An editor's terminal passes on its own entry point, also to `-p`.
    isInteractive: (env.CLAUDE_CODE_ENTRYPOINT ?? "cli") === "cli" || args.length > 0,
    hasFlag: namesEl(args) || isLaunchedBy(env[LAUNCHER], above),
  };
}

/** The processes up to the client, its options if it is Claude Code, and the processes above it. */
function findClient(
  env: NodeJS.ProcessEnv,
  from: number = process.ppid,
): { chain: Ancestor[]; args: string[]; above: Iterable<Ancestor> } {
  const chain: Ancestor[] = [];
  const above = ancestors(from);
  for (let next = above.next(); !next.done; next = above.next()) {
    const ancestor = next.value;
    chain.push(ancestor);
    if (isClaude(ancestor) || namesEl(ancestor.args)) {
      return { chain, args: options(ancestor.args), above };
    }
    // A Claude further up is the client only if it says so: it may just be running some other MCP
    // client in a shell.
    if (!valueIfSet(env.CLAUDE_CODE_SESSION_ID) && !isWrapper(ancestor)) break;
  }
  return { chain, args: [], above };
}

/** `ps` splits a prompt into words, one of which may be -p, so the variable has the last word. */
function prints(args: string[], env: NodeJS.ProcessEnv): boolean {
  return env.CLAUDE_CODE_ENTRYPOINT !== "cli" && hasPrintFlag(args);
}

/** It may be joined with `-c`. */
export function hasPrintFlag(args: string[]): boolean {
  return options(args).some((arg) => /^(--print$|-c?p)/.test(arg));
}

/** Tells one container's process ids from another's. Only Linux has such namespaces. */
export function pidNamespace(): string | undefined {
  const link = "/proc/self/ns/pid";
  return existsSync(link) ? readlinkSync(link) : undefined;
}

/** Under `-p` and the SDKs nobody waits for an event, and a waiting hook would hold up the run. */
export function isHeadless(env: NodeJS.ProcessEnv): boolean {
  return env.CLAUDE_CODE_ENTRYPOINT?.startsWith("sdk-") === true;
}

/** Whether a channel flag among these arguments lists el. */
export function namesEl(args: string[]): boolean {
  let inList = false;
  for (const arg of options(args)) {
    if (arg.startsWith("-"))
      inList = [CHANNEL_FLAG, "--channels"].includes(arg.split("=")[0] ?? "");
    if (inList && arg.split(/[=,\s]/).includes("server:el")) return true;
  }
  return false;
}

/** The arguments before `--`, after which all is the prompt. */
export function options(args: string[]): string[] {
  return args.includes("--") ? args.slice(0, args.indexOf("--")) : args;
}

/** The program, and the script that it runs if it is an interpreter. */
function programs({ args: [first = "", second = ""] }: Ancestor): string[] {
  return /^(node|bun)$/.test(basename(first)) ? [first, second] : [first];
}

function isClaude(ancestor: Ancestor): boolean {
  return programs(ancestor).some((path) =>
    /(^|\/)claude(\.\w+)?($| bg-)|claude-code\/|\/claude\/versions\//.test(path),
  );
}

function isWrapper(ancestor: Ancestor): boolean {
  return programs(ancestor).some((path) => WRAPPER.test(basename(path.split(" ")[0] ?? "")));
}

/**
 * The variable is inherited by a Claude that this one starts in a shell, and that one does not
 * listen.
 */
function isLaunchedBy(pid: string | undefined, above: Iterable<Ancestor>): boolean {
  if (!pid) return false;
  for (const ancestor of above) {
    if (String(ancestor.pid) === pid) return true;
    if (isClaude(ancestor) && !isWrapper(ancestor)) return false;
  }
  return false;
}

function* ancestors(from: number): Generator<Ancestor> {
  for (let pid = from, n = 0; pid > 1 && n < MAX_ANCESTORS; n++) {
    const found = inspect(pid);
    yield { pid, args: found?.args ?? [] };
    pid = found?.parent ?? 0;
  }
}

/** Undefined if the process is gone or hidden. */
export function inspect(
  pid: number,
  hasProc: boolean = existsSync("/proc/self/stat"),
): { parent: number; args: string[] } | undefined {
  try {
    if (hasProc) {
      const parent = /\) \S (\d+) [^)]*$/.exec(readFileSync(`/proc/${pid}/stat`, "utf8"))?.[1];
      return {
        parent: Number(parent),
        args: readFileSync(`/proc/${pid}/cmdline`, "utf8").split("\0").slice(0, -1),
      };
    }
    const line = execFileSync("ps", ["-ww", "-o", "ppid=", "-o", "args=", "-p", String(pid)], {
      encoding: "utf8",
      stdio: "pipe",
    });
    const [parent, ...args] = line.trim().split(/\s+/);
    return { parent: Number(parent), args };
  } catch {
    return undefined;
  }
}
