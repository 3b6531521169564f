import { z } from "zod";
import { quoted } from "../../../core/safe-text.ts";
import { SECOND, sleep } from "../../../core/time.ts";
import { COMMAND } from "../arguments.ts";
import { execute, exitResult, inShell } from "../execute.ts";
import { defineKind } from "../kind.ts";

export const until = defineKind({
  args: z.object({
    command: COMMAND.command,
    interval_seconds: COMMAND.interval_seconds.default(5),
    abort_pattern: COMMAND.abort_pattern.optional(),
  }),
  describe: ({ command }) => `${quoted(command)} to succeed`,
  async run({ command, interval_seconds, abort_pattern }, watching) {
    watching.ready();
    while (!watching.signal.aborted) {
      const executed = await execute(inShell(command), watching);
      const { code, stdout, stderr } = executed;
      if (code === 0)
        return { status: "success", detail: `${quoted(command)} succeeded`, output: stdout };
      if (abort_pattern && `${stdout}\n${stderr}`.includes(abort_pattern)) {
        return {
          ...exitResult("", executed),
          detail: `${quoted(command)} printed ${quoted(abort_pattern)}`,
        };
      }
      await sleep(interval_seconds * SECOND, watching.signal);
    }
    return undefined;
  },
});
