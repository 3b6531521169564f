import { z } from "zod";
import { quoted } from "../../../core/safe-text.ts";
import { COMMAND } from "../arguments.ts";
import { execute, exitResult, inShell } from "../execute.ts";
import { defineKind } from "../kind.ts";
import { LINE_WINDOW_MS, lineFilter, linesFrom } from "../lines.ts";

export const stream = defineKind({
  args: z.object({ command: COMMAND.command, pattern: COMMAND.pattern.optional() }),
  persistent: "default",
  windowMs: LINE_WINDOW_MS,
  describe: ({ command }) => `the output of ${quoted(command)}`,
  async run({ command, pattern }, watching) {
    const matching = lineFilter(pattern);
    watching.ready();
    const executed = await execute(inShell(command), watching, async (stdout) => {
      for await (const lines of linesFrom(stdout)) {
        const found = matching(lines);
        if (found.length > 0) watching.found(`Output of ${quoted(command)}`, found);
      }
    });
    return exitResult(quoted(command), executed);
  },
});
