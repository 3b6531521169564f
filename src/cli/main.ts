#!/usr/bin/env node
import { codeOf, ElError, messageOf } from "../core/errors.ts";

try {
  if (process.argv.length === 2 && !process.stdin.isTTY) {
    // A session's start is the one that somebody waits for, and it needs no argument parser.
    await (await import("./stdio.ts")).stdio({});
  } else {
    // `el events | head` closes the pipe early, which is no fault.
    process.stdout.on("error", (error) => process.exit(codeOf(error) === "EPIPE" ? 0 : 1));
    await (await import("./program.ts")).createProgram().parseAsync();
  }
} catch (error) {
  process.stderr.write(
    `el: ${error instanceof ElError ? error.message : ((error as Error)?.stack ?? messageOf(error))}\n`,
  );
  process.exit(1);
}
