import { z } from "zod";
import { formatDuration } from "../../../core/format.ts";
import { quoted } from "../../../core/safe-text.ts";
import { SECOND, sleepUntil } from "../../../core/time.ts";
import { WATCH_ARGS } from "../arguments.ts";
import { defineKind } from "../kind.ts";

export const timer = defineKind({
  args: z.object({ seconds: WATCH_ARGS.seconds, message: WATCH_ARGS.message.optional() }),
  persistent: "allowed",
  describe: ({ seconds, message }) =>
    `${formatDuration(seconds * SECOND)} to pass${message ? `: ${quoted(message)}` : ""}`,
  async run({ seconds, message }, watching) {
    watching.ready();
    while (!watching.signal.aborted) {
      // Counted from the last report, so that a long pause with no session gives only one.
      const lastReportAt = (watching.state as number | undefined) ?? watching.startedAt;
      await sleepUntil(lastReportAt + seconds * SECOND, watching.signal);
      watching.state = Date.now();
      watching.found(
        `A timer of ${formatDuration(seconds * SECOND)} is up`,
        message ? [message] : [],
      );
    }
    return undefined;
  },
});
