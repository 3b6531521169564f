import { spawn } from "node:child_process";
import { once } from "node:events";
import { lstatSync, mkdirSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { constants } from "node:os";
import { basename, join } from "node:path";
import { expandPath } from "../../config/home.ts";
import { ElError } from "../../core/errors.ts";
import { inShell } from "../../sources/watches/execute.ts";
import {
  allScripts,
  findScript,
  isExecutable,
  userScriptsDir,
} from "../../sources/watches/scripts.ts";
import { exitWhenWritten, print } from "../output.ts";

const HELP = `Usage: el listen <source> [args...]
       el listen list | register <script> | unregister <name>

Waits for one event, prints it, and exits. Built in:
  log-tail <file> [idle seconds=10] [max lines=100]
  webhook [port=9999]
  webhook-public [port=9999] [name] [subdomain]
  ci-watch <run id | branch>
  pr-checks <number | owner/name#number>
  file-change [--root DIR] <path or glob>...
  context-sync [root]
  poll <seconds> <command...>
  command <command...>

Example:
  el listen file-change 'src/**/*.ts'`;

/** event-listeners' dispatcher. */
export async function listen([name, ...args]: string[]): Promise<void> {
  if (!name || ["help", "--help", "-h"].includes(name)) {
    (name ? process.stdout : process.stderr).write(`${HELP}\n`);
    process.exitCode = name ? 0 : 1;
  } else if (name === "list") list();
  else if (name === "register") register(args[0]);
  else if (name === "unregister") unregister(args[0]);
  else exitWhenWritten(await dispatch(name, args));
}

async function dispatch(name: string, args: string[]): Promise<number> {
  const script = findScript(name);
  if (!script)
    throw new ElError("not_found", `Unknown source: ${name}. \`el listen list\` shows them.`);
  if (script.path) return passThrough([script.path, ...args]);
  if (name !== "command" && name !== "listen")
    return (await import("./built-in.ts")).runBuiltIn(name, args);
  if (args.length === 0) throw new ElError("bad_request", "Usage: el listen command <command...>");
  // Several words are never parsed again, so that a URL keeps its `&`.
  return passThrough(args.length === 1 ? inShell(args[0] ?? "") : args);
}

/** The shell's `exec` also runs a script that has no `#!` line. */
async function passThrough(command: string[]): Promise<number> {
  const child = spawn("/bin/sh", ["-c", 'exec "$@"', "el", ...command], { stdio: "inherit" });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const)
    process.on(signal, () => child.kill(signal));
  const [code, signal] = (await once(child, "exit")) as [number | null, NodeJS.Signals];
  return code ?? 128 + constants.signals[signal];
}

function list(): void {
  print("Available event sources:");
  const all = allScripts();
  for (const script of all) {
    const isOverridden = all.find(({ name }) => name === script.name) !== script;
    if (!isOverridden) print(`  ${script.name} (${script.origin})`);
    else if (script.origin === "built-in") print(`  ${script.name} (built-in, overridden by user)`);
  }
}

/** A link, and no copy, so that the script still finds the files beside it. */
function register(given: string | undefined): void {
  const path = given && expandPath(given);
  if (!path || !isExecutable(path))
    throw new ElError(
      "bad_request",
      `register needs an executable file. Try \`chmod +x ${given ?? "<script>"}\`.`,
    );
  const name = basename(path, ".sh");
  const link = join(userScriptsDir(), `${name}.sh`);
  const target = realpathSync(path);
  mkdirSync(userScriptsDir(), { recursive: true });
  const existing = lstatSync(link, { throwIfNoEntry: false });
  if (existing?.isFile() && realpathSync(link) !== target)
    throw new ElError("conflict", `${link} is a script of its own. Move it away first.`);
  if (!existing?.isFile()) {
    rmSync(link, { force: true });
    symlinkSync(target, link);
  }
  print(`Registered event source: ${name} (${link} -> ${target})`);
}

function unregister(name: string | undefined): void {
  const link = join(userScriptsDir(), `${basename(name ?? "", ".sh")}.sh`);
  if (!lstatSync(link, { throwIfNoEntry: false }))
    throw new ElError(
      "not_found",
      `There is no user source ${name ?? ""}. \`el listen list\` shows them.`,
    );
  rmSync(link);
  print(`Unregistered event source: ${name}`);
}
