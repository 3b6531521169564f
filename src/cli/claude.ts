import { spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { codeOf, ElError } from "../core/errors.ts";
import { CHANNEL_FLAG, LAUNCHER, namesEl } from "../session/client-process.ts";

/** These start no session, and refuse the flag. */
const SUBCOMMANDS = [
  "auth",
  "config",
  "doctor",
  "install",
  "mcp",
  "plugin",
  "plugins",
  "setup-token",
  "update",
  "upgrade",
];

/** Starts Claude Code with el as a channel, and ends as it does. */
export async function claude(args: string[]): Promise<void> {
  const child = spawn("claude", withChannel(args), {
    stdio: "inherit",
    env: { ...process.env, [LAUNCHER]: String(process.pid) },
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

/** The flag takes every word after it, so it goes last, where it cannot swallow a prompt. */
function withChannel(args: string[]): string[] {
  if (namesEl(args) || SUBCOMMANDS.includes(args[0] ?? "")) return args;
  if (args.includes(CHANNEL_FLAG))
    return args.toSpliced(args.indexOf(CHANNEL_FLAG) + 1, 0, "server:el");
  return args.toSpliced(
    args.includes("--") ? args.indexOf("--") : args.length,
    0,
    CHANNEL_FLAG,
    "server:el",
  );
}
