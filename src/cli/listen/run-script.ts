import { spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { ElError } from "../../core/errors.ts";
import { shellCommand } from "../../sources/watches/run-program.ts";
import { findScript } from "../../sources/watches/scripts.ts";

/** Runs a user's or a plugin's listener. Returns its exit code. */
export function runScript(name: string, args: string[]): Promise<number> {
  const path = findScript(name)?.path;
  if (!path)
    throw new ElError("not_found", `Unknown source: ${name}. \`el listen list\` shows them.`);
  return runInForeground([path, ...args]);
}

/** One word is a shell command. Several are not parsed again, so that a URL keeps its `&`. */
export function runCommand(words: string[]): Promise<number> {
  return runInForeground(words.length === 1 ? shellCommand(words[0] ?? "") : words);
}

/** It goes through the shell's `exec`, which also runs a script that has no `#!` line. */
async function runInForeground(command: string[]): Promise<number> {
  const child = spawn("/bin/sh", ["-c", 'exec "$@"', "el", ...command], { stdio: "inherit" });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const)
    process.on(signal, () => child.kill(signal));
  const [code, signal] = (await once(child, "exit")) as [number | null, NodeJS.Signals];
  return code ?? 128 + constants.signals[signal];
}
