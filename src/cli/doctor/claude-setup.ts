import { existsSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import { channelBlockers } from "../../config/shared-settings.ts";
import { messageOf } from "../../core/errors.ts";
import { isRecord } from "../../core/json.ts";
import type { Session } from "../../core/session.ts";
import {
  ESSENTIAL_HOOKS,
  hooksOf,
  isElHook,
  projectFiles,
  userFiles,
} from "../setup/claude-files.ts";
import { JsonFile } from "../setup/json-file.ts";
import { type Finding, fail, ok, warn } from "./finding.ts";

/** Looks at Claude Code's own files, for the user and for this folder. */
export function checkClaudeSetup(sessions: Session[]): Finding[] {
  const dir = process.cwd();
  try {
    const servers = [userFiles(), projectFiles(dir)].map((files) => new JsonFile(files.servers));
    const settings = [
      userFiles().settings,
      join(dir, ".claude/settings.json"),
      projectFiles(dir).settings,
    ].map((path) => new JsonFile(path));
    const entries = servers.flatMap((file) => [
      file.get(["mcpServers", "el"]),
      file.get(["projects", dir, "mcpServers", "el"]),
    ]);
    const hooks = checkHooks(settings);
    return [
      checkServer(entries.find(isRecord)),
      hooks,
      checkChannels(settings, sessions, hooks.level === "ok"),
    ];
  } catch (error) {
    return [fail("Claude Code's settings", messageOf(error))];
  }
}

function checkServer(entry: Record<string, unknown> | undefined): Finding {
  if (!entry) return fail("server", "el is not registered with Claude Code.", "Run `el init`.");
  const gone = missing([entry.command, ...[entry.args ?? []].flat()].map(String));
  return gone
    ? fail("server", `el is registered with ${gone}, which is gone.`, "Run `el init` again.")
    : ok("server", "registered with Claude Code");
}

function checkHooks(settings: JsonFile[]): Finding {
  const off = settings.find((file) => file.get(["disableAllHooks"]) === true);
  if (off)
    return warn(
      "hooks",
      `disableAllHooks is set in ${off.path}, so nothing wakes a session that pushes do not reach.`,
      "Remove it.",
    );
  const installed = (event: string): { command: string }[] =>
    settings.flatMap((file) => file.list(["hooks", event]).flatMap(hooksOf).filter(isElHook));
  const absent = ESSENTIAL_HOOKS.filter((event) => installed(event).length === 0);
  if (absent.length > 0)
    return warn(
      "hooks",
      `el's hooks are missing (${absent.join(", ")}), so nothing wakes a session that pushes do not reach.`,
      "Run `el init`.",
    );
  const words = installed("Stop").flatMap(
    ({ command }) => command.match(/(?:'[^']*'|\\.|\S)+/g) ?? [],
  );
  const gone = missing(words.map((word) => word.replace(/'([^']*)'|\\(.)/g, "$1$2")));
  return gone
    ? warn("hooks", `el's hooks run ${gone}, which is gone.`, "Run `el init` again.")
    : ok("hooks", "installed");
}

function checkChannels(settings: JsonFile[], sessions: Session[], hasHooks: boolean): Finding {
  const environments = [process.env, ...settings.map((file) => file.get(["env"])).filter(isRecord)];
  const names = new Set([
    ...environments.flatMap(channelBlockers),
    ...sessions.flatMap(({ blockers }) => blockers),
  ]);
  if (names.size === 0) return ok("channels", "no variable turns them off");
  const message = `${[...names].join(" and ")} turns Claude Code's channels off, so pushes are dropped.`;
  return hasHooks
    ? warn(
        "channels",
        message,
        "Nothing, if you start sessions with `el claude`: the hook wakes them instead. Else unset it.",
      )
    : fail(
        "channels",
        message,
        "Run `el init` to install the hook that wakes sessions instead, or unset it.",
      );
}

function missing(words: string[]): string | undefined {
  return words.find((word) => isAbsolute(word) && !existsSync(word));
}
