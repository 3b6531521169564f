// Finds listeners: scripts that take arguments, wait for an event, print it and exit. They are in
// the places where event-listeners keeps them, which calls them sources.
import { accessSync, constants, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { expandPath, valueIfSet } from "../../config/home.ts";

const BUILT_IN = [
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
  const dir = valueIfSet(process.env.CLAUDE_EVENT_LISTENERS_DIR);
  return join(expandPath(dir ?? "~/.config/claude-event-listeners"), "sources.d");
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

/** In order of precedence: of two with the same name, the first is used. */
export function allScripts(): Script[] {
  const childrenOf = (dir: string): string[] => entriesOf(dir).map((entry) => join(dir, entry));
  const cache = valueIfSet(process.env.CLAUDE_PLUGINS_CACHE) ?? "~/.claude/plugins/cache";
  const plugins = childrenOf(expandPath(cache)).flatMap(childrenOf);
  return [
    ...scriptsIn(userScriptsDir(), "user"),
    ...BUILT_IN.map((name): Script => ({ name, origin: "built-in" })),
    ...plugins.flatMap((plugin) => scriptsIn(join(plugin, "sources.d"), "community plugin")),
  ];
}

export function findScript(name: string): Script | undefined {
  return allScripts().find((script) => script.name === name);
}
