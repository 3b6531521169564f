// How Claude Code starts this installation. What `el init` records has to outlast an upgrade of
// Node, and version managers keep each Node in a folder named after its version.
import { existsSync, realpathSync } from "node:fs";
import { delimiter, isAbsolute, join } from "node:path";

export interface Installation {
  node: string;
  script: string;
}

export interface Launch {
  /** The program and its first arguments. */
  words: string[];
  /** EL_HOME and EL_CONFIG, where they are not the defaults. */
  env: Record<string, string>;
  /** A script that the words name, if no lasting path does. */
  launcher?: { path: string; text: string };
}

/** A folder such as `v22.1.0`, `22.1.0_1`, or pnpm's `el-channel@0.2.0`. */
const VERSION_FOLDER = /(?<=[/@])v?\d+\.\d+\.\d+[^/]*(?=\/)/;
/** fnm makes one for each shell. */
const TEMPORARY_LINKS = /fnm_multishells/;

export function thisInstallation(): Installation {
  return { node: process.execPath, script: realpathSync(process.argv[1] ?? "") };
}

export function launchOf(
  { node, script }: Installation,
  homeDir: string,
  env: Record<string, string>,
): Launch {
  const lasting = lastingPathTo(node);
  if (lasting && !isTiedToVersion(script)) return { words: [lasting, script], env };
  const launcher = { path: join(homeDir, "bin/el"), text: launcherText(lasting ?? node, script) };
  return { words: [launcher.path], env, launcher };
}

export function isTiedToVersion(path: string): boolean {
  return isAbsolute(path) && (VERSION_FOLDER.test(path) || TEMPORARY_LINKS.test(path));
}

export function shellWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

function lastingPathTo(node: string): string | undefined {
  const onPath = (process.env.PATH ?? "").split(delimiter).map((dir) => join(dir, "node"));
  const homebrewLink = node.replace(/\/Cellar\/([^/]+)\/[^/]+\//, "/opt/$1/");
  return [node, ...onPath, homebrewLink]
    .filter((path) => isAbsolute(path) && !isTiedToVersion(path))
    .find((path) => existsSync(path) && realpathSync(path) === node);
}

/**
 * It prefers the very Node that el was installed with, since SQLite's binary is built for that one,
 * while a project may put another on the PATH.
 */
function launcherText(node: string, script: string): string {
  const anyVersion = (path: string): string => path.split(VERSION_FOLDER).map(shellWord).join("*");
  return `#!/bin/sh
# Written by \`el init\`. It starts el, also after an upgrade has moved Node or el.
for node in ${shellWord(node)} "$(command -v node)" ${anyVersion(node)}; do
  [ -x "$node" ] && break
done
for script in ${shellWord(script)} ${anyVersion(script)}; do
  [ -f "$script" ] && exec "$node" "$script" "$@"
done
echo "el: it is no longer installed where it was. Install it, and run: el init" >&2
exit 1
`;
}
