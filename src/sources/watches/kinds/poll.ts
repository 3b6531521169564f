import { z } from "zod";
import { quoted } from "../../../core/safe-text.ts";
import { SECOND, sleep } from "../../../core/time.ts";
import { NOT_FOUND } from "../../../host/tied-process.ts";
import { COMMAND } from "../arguments.ts";
import { execute, exitResult, inShell } from "../execute.ts";
import { defineKind } from "../kind.ts";

/** Both must fit one report, so each is shown from just above the first line that differs. */
const SHOWN_LINES = 40;

function difference(old: string, now: string): string[] {
  const [before, after] = [old.split("\n"), now.split("\n")];
  const first = after.findIndex((line, i) => line !== before[i]);
  const from =
    Math.max(before.length, after.length) <= SHOWN_LINES
      ? 0
      : Math.max(0, (first < 0 ? after.length : first) - 2);
  const part = (label: string, lines: string[]): string[] => [
    `[${label}${from > 0 || lines.length > SHOWN_LINES ? `, from line ${from + 1} of ${lines.length}` : ""}]`,
    ...lines.slice(from, from + SHOWN_LINES),
  ];
  return [...part("old", before), ...part("new", after)];
}

export const poll = defineKind({
  args: z.object({
    command: COMMAND.command,
    interval_seconds: COMMAND.interval_seconds.default(30),
  }),
  persistent: "default",
  describe: ({ command }) => `the output of ${quoted(command)} to change`,
  async run({ command, interval_seconds }, watching) {
    let old: string | undefined;
    while (!watching.signal.aborted) {
      const executed = await execute(inShell(command), watching);
      const { code, stdout } = executed;
      if (old === undefined && code === NOT_FOUND)
        return { ...exitResult(quoted(command), executed), status: "error" };
      if (old === undefined) watching.ready();
      else if (stdout !== old)
        watching.found(`The output of ${quoted(command)} changed`, difference(old, stdout), {
          new: stdout,
        });
      old = stdout;
      await sleep(interval_seconds * SECOND, watching.signal);
    }
    return undefined;
  },
});
