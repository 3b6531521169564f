// el's entries under `hooks` in Claude Code's settings.
import { isRecord } from "../../core/json.ts";
import { DAY, SECOND } from "../../core/time.ts";
import type { JsonFile } from "./json-file.ts";
import { type Launch, shellWord } from "./launch.ts";

interface HookEntry {
  matcher?: string;
  /** Given where el 0.1 ran the same event's hook the other way. */
  flag?: "--wait" | "--no-wait";
  options: object;
}

const WAITS = {
  asyncRewake: true,
  timeout: (7 * DAY) / SECOND,
  rewakeSummary: "el has news",
  rewakeMessage: "Something happened outside this session.",
};
/** Claude Code waits for these. */
const AROUND_A_TOOL = { timeout: 10 };

const HOOKS: Record<string, HookEntry> = {
  SessionStart: { options: WAITS },
  // This waiter outlives Esc and an API error, after which no hook can wait.
  UserPromptSubmit: { flag: "--wait", options: WAITS },
  Stop: { options: WAITS },
  StopFailure: { options: { async: true } },
  // It tells a subagent's calls from the conversation's.
  PreToolUse: { matcher: "mcp__el__.*", options: AROUND_A_TOOL },
  // It shows what `inbox` returned, and follows the session into a worktree.
  PostToolUse: {
    matcher: "mcp__el__inbox|EnterWorktree|ExitWorktree",
    flag: "--no-wait",
    options: AROUND_A_TOOL,
  },
};
/** Only el 0.1 installed one there. */
const FORMER_EVENTS = ["Notification"];
const ESSENTIAL_EVENTS = ["SessionStart", "Stop", "UserPromptSubmit"];

function isElHook(hook: unknown): hook is { command: string } {
  return (
    isRecord(hook) &&
    typeof hook.command === "string" &&
    /(^|[\s/])el(\.js)?['"]? hook( --(no-)?wait)?$/.test(hook.command)
  );
}

function hooksOf(group: unknown): unknown[] {
  return isRecord(group) && Array.isArray(group.hooks) ? group.hooks : [];
}

/** The commands of el's hooks for an event, in any of these files. */
export function installedCommands(files: JsonFile[], event: string): string[] {
  const groups = files.flatMap((file) => file.list(["hooks", event]));
  return groups
    .flatMap(hooksOf)
    .filter(isElHook)
    .map(({ command }) => command);
}

/** The events that have no hook, of those without which nothing wakes a session. */
export function missingHooks(files: JsonFile[]): string[] {
  return ESSENTIAL_EVENTS.filter((event) => installedCommands(files, event).length === 0);
}

/** Whether a file has hooks as an earlier `el init` left them. */
export function hasOutdatedHooks(file: JsonFile): boolean {
  const isCurrent = ([event, { flag }]: [string, HookEntry]): boolean =>
    installedCommands([file], event).some((command) => command.endsWith(flag ?? "hook"));
  return installedCommands([file], "Stop").length > 0 && !Object.entries(HOOKS).every(isCurrent);
}

/** Installs el's hooks beside the user's own. With no `launch`, removes them. */
export function setHooks(file: JsonFile, launch: Launch | undefined): boolean {
  const changed = [...Object.keys(HOOKS), ...FORMER_EVENTS].map((event) => {
    const entry = HOOKS[event];
    const ours = launch && entry ? [groupOf(entry, launch)] : [];
    const groups = file.list(["hooks", event]);
    const present = groups.filter((group) => hooksOf(group).some(isElHook));
    if (JSON.stringify(present) === JSON.stringify(ours)) return false;
    const others = groups.flatMap((group) => {
      if (!present.includes(group)) return [group];
      const hooks = hooksOf(group).filter((hook) => !isElHook(hook));
      return hooks.length > 0 ? [{ ...(group as object), hooks }] : [];
    });
    return file.set(["hooks", event], [...others, ...ours]);
  });
  return changed.includes(true);
}

function groupOf({ matcher, flag, options }: HookEntry, { words, env }: Launch): object {
  const home = env.EL_HOME && `EL_HOME=${shellWord(env.EL_HOME)}`;
  const command = [home, ...words.map(shellWord), "hook", flag].filter(Boolean).join(" ");
  return { matcher, hooks: [{ type: "command", command, ...options }] };
}
