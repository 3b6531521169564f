import { z } from "zod";
import { quoted } from "../../../core/safe-text.ts";
import { SECOND, sleep } from "../../../core/time.ts";
import { COMMAND_ARGS } from "../arguments.ts";
import { defineKind } from "../kind.ts";
import { exitResult, runProgram, shellCommand } from "../run-program.ts";

export const until = defineKind({
  args: z.object({
    command: COMMAND_ARGS.command,
    interval_seconds: COMMAND_ARGS.interval_seconds.default(5),
    abort_pattern: COMMAND_ARGS.abort_pattern.optional(),
  }),
  describe: ({ command }) => `${quoted(command)} to succeed`,
  async run({ command, interval_seconds, abort_pattern }, watching) {
    watching.ready();
    while (!watching.signal.aborted) {
      const outcome = await runProgram(shellCommand(command), watching);
      const { code, stdout, stderr } = outcome;
      if (code === 0)
        return { status: "success", detail: `${quoted(command)} succeeded`, output: stdout };
      if (abort_pattern && `${stdout}\n${stderr}`.includes(abort_pattern)) {
        return {
          ...exitResult("", outcome),
          detail: `${quoted(command)} printed ${quoted(abort_pattern)}`,
        };
      }
      await sleep(interval_seconds * SECOND, watching.signal);
    }
    return undefined;
  },
});
