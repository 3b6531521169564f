import { z } from "zod";
import { ElError, messageOf } from "../../../core/errors.ts";
import { safeName } from "../../../core/safe-text.ts";
import { SECOND } from "../../../core/time.ts";
import { WATCH_ARGS } from "../arguments.ts";
import { defineKind } from "../kind.ts";
import { pollCondition } from "../poll-condition.ts";

export const url = defineKind({
  args: z.object({ url: WATCH_ARGS.url, expected_status: WATCH_ARGS.expected_status.default(200) }),
  persistent: "allowed",
  describe: ({ url, expected_status }) => `${safeName(url, 300)} to return ${expected_status}`,
  run({ url, expected_status }, watching) {
    if (new URL(url).username)
      throw new ElError(
        "bad_request",
        "A URL with a login in it cannot be watched. Use watch_command with curl.",
      );
    const returnsStatus = async (): Promise<boolean> => {
      const timeout = AbortSignal.timeout(10 * SECOND);
      try {
        const response = await fetch(url, {
          redirect: "manual",
          signal: AbortSignal.any([watching.signal, timeout]),
        });
        await response.body?.cancel();
        watching.lastOutput = `status ${response.status}`;
        return response.status === expected_status;
      } catch (error) {
        if (!watching.signal.aborted)
          watching.lastOutput = timeout.aborted
            ? "no answer in 10 s"
            : messageOf((error as Error).cause ?? error);
        return false;
      }
    };
    return pollCondition(
      watching,
      returnsStatus,
      `${safeName(url, 300)} returned status ${expected_status}`,
      `${safeName(url, 300)} no longer returns ${expected_status}`,
    );
  },
});
