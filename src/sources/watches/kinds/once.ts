import { z } from "zod";
import { quoted } from "../../../core/safe-text.ts";
import { COMMAND } from "../arguments.ts";
import { execute, exitResult, inShell } from "../execute.ts";
import { defineKind } from "../kind.ts";

export const once = defineKind({
  args: z.object({ command: COMMAND.command }),
  describe: ({ command }) => `${quoted(command)} to end`,
  async run({ command }, watching) {
    watching.ready();
    return exitResult(quoted(command), await execute(inShell(command), watching));
  },
});
