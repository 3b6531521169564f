import { z } from "zod";
import { quoted } from "../../../core/safe-text.ts";
import { COMMAND_ARGS } from "../arguments.ts";
import { defineKind } from "../kind.ts";
import { LINE_WINDOW_MS, lineFilter, linesFrom } from "../lines.ts";
import { exitResult, runProgram, shellCommand } from "../run-program.ts";

export const stream = defineKind({
  args: z.object({ command: COMMAND_ARGS.command, pattern: COMMAND_ARGS.pattern.optional() }),
  persistent: "default",
  windowMs: LINE_WINDOW_MS,
  describe: ({ command }) => `the output of ${quoted(command)}`,
  async run({ command, pattern }, watching) {
    const matching = lineFilter(pattern);
    watching.ready();
    const outcome = await runProgram(shellCommand(command), watching, async (stdout) => {
      for await (const lines of linesFrom(stdout)) {
        const found = matching(lines);
        if (found.length > 0) watching.found(`Output of ${quoted(command)}`, found);
      }
    });
    return exitResult(quoted(command), outcome);
  },
});
