import { spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { codeOf, ElError, messageOf } from "../core/errors.ts";
import {
  CHANNEL_FLAG,
  hasPrintFlag,
  LAUNCHER,
  namesEl,
  options,
} from "../session/client-process.ts";
import { readClaudeSetup } from "./doctor/claude-setup.ts";

/** These start no session of their own, and refuse the flag or misread it. */
const SUBCOMMANDS = `accept-program agents attach auth auto-mode config daemon doctor gateway import
  install kill logs mcp plugin plugins purge remote-control respawn rm setup-token stop ultrareview
  update upgrade`.split(/\s+/);

/** Starts Claude Code with el as a channel, and ends as it does. */
export async function claude(args: string[]): Promise<void> {
  const isSubcommand = SUBCOMMANDS.includes(args[0] ?? "");
  const isBrief = hasPrintFlag(args) || hasOption(args, "--version", "-v");
  if (!isSubcommand && !isBrief) {
    for (const line of await notices()) process.stderr.write(`el: ${line}\n`);
  }
  const child = spawn("claude", isSubcommand ? args : listening(args), {
    stdio: "inherit",
    env: isSubcommand ? process.env : { ...process.env, [LAUNCHER]: String(process.pid) },
  });
  // The terminal sends these to Claude Code itself, which does not always end on them.
  for (const signal of ["SIGINT", "SIGQUIT"]) process.on(signal, () => undefined);
  for (const signal of ["SIGTERM", "SIGHUP"] as const) process.on(signal, () => child.kill(signal));
  try {
    const [code, signal] = (await once(child, "exit")) as [number | null, NodeJS.Signals];
    process.exitCode = code ?? 128 + constants.signals[signal];
  } catch (error) {
    if (codeOf(error) !== "ENOENT") throw error;
    throw new ElError("not_found", "There is no `claude` on the PATH. Install Claude Code first.");
  }
}

/** What the user should know before the session starts. Nothing here keeps it from starting. */
async function notices(): Promise<string[]> {
  try {
    const { server, hooks, canWake, blockers } = await readClaudeSetup();
    const problem = [server, hooks].find(({ level }) => level !== "ok");
    const takeover =
      `${blockers[0]} turns channels off, so Claude Code calls the flag "ignored". ` +
      "el's hook wakes the session instead.";
    return [
      ...(problem ? [`${problem.message} ${problem.fix}`] : []),
      ...(canWake && blockers.length > 0 ? [takeover] : []),
    ];
  } catch (error) {
    return [messageOf(error)];
  }
}

function hasOption(args: string[], ...names: string[]): boolean {
  return options(args).some((arg) => names.includes(arg.split("=")[0] ?? ""));
}

function listening(args: string[]): string[] {
  if (namesEl(args)) return args;
  // A job in the background drops the flag, and keeps its settings.
  if (hasOption(args, "--bg", "--background") && !hasOption(args, "--settings")) {
    const settings = JSON.stringify({ env: { [LAUNCHER]: String(process.pid) } });
    return args.toSpliced(options(args).length, 0, "--settings", settings);
  }
  if (args.includes(CHANNEL_FLAG)) {
    return args.toSpliced(args.indexOf(CHANNEL_FLAG) + 1, 0, "server:el");
  }
  // The flag takes every word after it, so it goes last, where it cannot swallow a prompt.
  return args.toSpliced(options(args).length, 0, CHANNEL_FLAG, "server:el");
}
