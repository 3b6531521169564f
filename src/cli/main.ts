import { Console } from "node:console";
import { codeOf, ElError, messageOf } from "../core/errors.ts";
import { exitWhenWritten } from "./output.ts";
import { isServing } from "./process-lifetime.ts";

async function main(): Promise<void> {
  // stdout is JSON-RPC or a command's result, whatever a library or a user's source prints.
  globalThis.console = new Console(process.stderr);
  const line = process.argv.slice(2).join(" ");
  if (process.argv.length === 2 && !process.stdin.isTTY) {
    // A session's start is the one that somebody waits for, and it needs no argument parser.
    await (await import("./stdio.ts")).stdio({});
  } else if (/^hook( --wait| --no-wait)?$/.test(line)) {
    // Nor do a hook and the status line, which run many times a turn.
    const wait = process.argv[3] === undefined ? undefined : process.argv[3] === "--wait";
    await (await import("./hook.ts")).hook({ wait });
  } else if (line === "status --line") {
    await (await import("./status-line.ts")).statusLine();
    exitWhenWritten(0);
  } else if (process.argv[2] === "claude" && !["--help", "-h"].includes(process.argv[3] ?? "")) {
    // Its arguments are Claude Code's, and pass untouched.
    await (await import("./claude.ts")).claude(process.argv.slice(3));
  } else {
    // `el events | head` closes the pipe early, which is no fault.
    process.stdout.on("error", (error) => process.exit(codeOf(error) === "EPIPE" ? 0 : 1));
    await (await import("./program.ts")).createProgram().parseAsync();
    // A user's source may hold something open.
    if (!isServing()) exitWhenWritten(Number(process.exitCode ?? 0));
  }
}

main().catch((error) => {
  const stack = error instanceof ElError ? undefined : (error as Error)?.stack;
  process.stderr.write(`el: ${stack ?? messageOf(error)}\n`);
  process.exit(1);
});
