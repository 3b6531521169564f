// event-listeners' sources: scripts that take arguments, block, print and exit.
import { accessSync, constants, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { expandPath, valueIfSet } from "../../config/home.ts";

export const BUILT_IN = [
  "ci-watch",
  "command",
  "context-sync",
  "file-change",
  "listen",
  "log-tail",
  "poll",
  "pr-checks",
  "webhook",
  "webhook-public",
] as const;

export interface Script {
  name: string;
  origin: "user" | "built-in" | "community plugin";
  /** Absent for one that is built in. */
  path?: string;
}

export function userScriptsDir(): string {
  return join(
    expandPath(
      valueIfSet(process.env.CLAUDE_EVENT_LISTENERS_DIR) ?? "~/.config/claude-event-listeners",
    ),
    "sources.d",
  );
}

export function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function entriesOf(dir: string): string[] {
  try {
    return readdirSync(dir).sort();
  } catch {
    return [];
  }
}

function scriptsIn(dir: string, origin: Script["origin"]): Script[] {
  return entriesOf(dir)
    .filter((file) => file.endsWith(".sh") && isExecutable(join(dir, file)))
    .map((file) => ({ name: file.slice(0, -3), origin, path: join(dir, file) }));
}

/** In the order in which they win. */
export function allScripts(): Script[] {
  const below = (dir: string): string[] => entriesOf(dir).map((entry) => join(dir, entry));
  const plugins = below(
    expandPath(valueIfSet(process.env.CLAUDE_PLUGINS_CACHE) ?? "~/.claude/plugins/cache"),
  ).flatMap(below);
  return [
    ...scriptsIn(userScriptsDir(), "user"),
    ...BUILT_IN.map((name): Script => ({ name, origin: "built-in" })),
    ...plugins.flatMap((plugin) => scriptsIn(join(plugin, "sources.d"), "community plugin")),
  ];
}

export function findScript(name: string): Script | undefined {
  return allScripts().find((script) => script.name === name);
}
