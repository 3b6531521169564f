import { z } from "zod";
import { quoted } from "../../../core/safe-text.ts";
import { COMMAND_ARGS } from "../arguments.ts";
import { defineKind } from "../kind.ts";
import { exitResult, runProgram, shellCommand } from "../run-program.ts";

export const once = defineKind({
  args: z.object({ command: COMMAND_ARGS.command }),
  describe: ({ command }) => `${quoted(command)} to end`,
  async run({ command }, watching) {
    watching.ready();
    return exitResult(quoted(command), await runProgram(shellCommand(command), watching));
  },
});
