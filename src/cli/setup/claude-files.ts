import { realpathSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { expandPath, valueIfSet } from "../../config/home.ts";
import { isRecord } from "../../core/json.ts";
import { DAY, SECOND } from "../../core/time.ts";
import type { JsonFile } from "./json-file.ts";

/** The tools that only read or confirm. Everything that acts in the user's name still asks. */
export const APPROVED_TOOLS = ["inbox", "ack", "status", "fetch_logs"].map(
  (tool) => `mcp__el__${tool}`,
);

const WAITS = {
  asyncRewake: true,
  timeout: (7 * DAY) / SECOND,
  rewakeSummary: "el has news",
  rewakeMessage: "Something happened outside this session.",
};

/**
 * The first three suffice. The last two put a waiter back after a woken turn that is interrupted,
 * which fires no Stop.
 */
const HOOKS: Record<string, { matcher?: string; options: object }> = {
  SessionStart: { options: WAITS },
  Stop: { options: WAITS },
  UserPromptSubmit: { options: { async: true } },
  PostToolUse: { matcher: "mcp__el__inbox", options: WAITS },
  Notification: { matcher: "idle_prompt", options: WAITS },
};
export const ESSENTIAL_HOOKS = Object.keys(HOOKS).slice(0, 3);

export interface ClaudeFiles {
  servers: string;
  settings: string;
}

export function userFiles(): ClaudeFiles {
  const custom = valueIfSet(process.env.CLAUDE_CONFIG_DIR);
  const dir = custom && expandPath(custom);
  return {
    servers: join(dir ?? homedir(), ".claude.json"),
    settings: join(dir ?? join(homedir(), ".claude"), "settings.json"),
  };
}

/** The local settings, since the paths in them are this machine's. */
export function projectFiles(dir: string): ClaudeFiles {
  return { servers: join(dir, ".mcp.json"), settings: join(dir, ".claude/settings.local.json") };
}

/** How to start this very installation, whatever the PATH. */
export interface Launch {
  node: string;
  script: string;
  /** EL_HOME and EL_CONFIG, where they are not the defaults. */
  env: Record<string, string>;
}

export function thisInstallation(env: Record<string, string> = {}): Launch {
  return { node: process.execPath, script: realpathSync(process.argv[1] ?? ""), env };
}

export function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

export function isElHook(hook: unknown): hook is { command: string } {
  return (
    isRecord(hook) &&
    typeof hook.command === "string" &&
    /(^|[\s/])el(\.js)?['"]? hook$/.test(hook.command)
  );
}

export function hooksOf(group: unknown): unknown[] {
  return isRecord(group) && Array.isArray(group.hooks) ? group.hooks : [];
}

/**
 * Registers el, keeping the flags and variables that the user gave it. With no `launch`, removes
 * it.
 */
export function setServer(file: JsonFile, launch: Launch | undefined): boolean {
  const path = ["mcpServers", "el"];
  if (!launch) return file.set(path, undefined);
  const old = (file.get(path) ?? {}) as { args?: string[]; env?: object };
  const oldArgs = Array.isArray(old.args) ? old.args : [];
  const own = oldArgs.findIndex((arg) => /^(--config|--author|agent-http)/.test(arg));
  const env = { ...old.env, ...launch.env };
  const args = [launch.script, ...(own < 0 ? [] : oldArgs.slice(own))];
  return file.set(path, {
    ...old,
    type: "stdio",
    command: launch.node,
    args,
    ...(Object.keys(env).length > 0 && { env }),
  });
}

/** Installs el's hooks beside the user's own. With no `launch`, removes them. */
export function setHooks(file: JsonFile, launch: Launch | undefined): boolean {
  const home = launch?.env.EL_HOME ? `EL_HOME=${shellWord(launch.env.EL_HOME)} ` : "";
  const command = launch && `${home}${shellWord(launch.node)} ${shellWord(launch.script)} hook`;
  const changed = Object.entries(HOOKS).map(([event, { matcher, options }]) => {
    const groups = file.list(["hooks", event]);
    const ours = { matcher, hooks: [{ type: "command", command, ...options }] };
    const present = groups.filter((group) => hooksOf(group).some(isElHook));
    if (command && JSON.stringify(present) === JSON.stringify([ours])) return false;
    const others = groups.flatMap((group) => {
      if (!present.includes(group)) return [group];
      const hooks = hooksOf(group).filter((hook) => !isElHook(hook));
      return hooks.length > 0 ? [{ ...(group as object), hooks }] : [];
    });
    return file.set(["hooks", event], command ? [...others, ours] : others);
  });
  return changed.includes(true);
}

export function setApprovals(file: JsonFile, approved: boolean): boolean {
  const path = ["permissions", "allow"];
  const rules = file.list(path);
  const missing = APPROVED_TOOLS.filter((tool) => !rules.includes(tool));
  return file.set(
    path,
    approved
      ? [...rules, ...missing]
      : rules.filter((rule) => !APPROVED_TOOLS.includes(String(rule))),
  );
}
