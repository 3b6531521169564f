import { z } from "zod";
import { expandPath } from "../../../config/home.ts";
import { ChangeNotifier } from "../../../core/change-notifier.ts";
import { coercedInteger } from "../../../core/coerce.ts";
import { ElError } from "../../../core/errors.ts";
import { safeName } from "../../../core/safe-text.ts";
import { SECOND } from "../../../core/time.ts";
import { WATCH_ARGS } from "../arguments.ts";
import { defineKind } from "../kind.ts";
import { LINE_WINDOW_MS, lineFilter } from "../lines.ts";
import { LogTail, type Position } from "../log-tail.ts";
import { watchPaths } from "../watch-paths.ts";

/** The file is also read this often, since network and container mounts announce no changes. */
const FALLBACK_POLL_MS = 5 * SECOND;

export const log = defineKind({
  args: z.object({
    path: WATCH_ARGS.path,
    pattern: WATCH_ARGS.pattern.optional(),
    backlog: coercedInteger(0, 1000).default(0),
  }),
  persistent: "default",
  windowMs: LINE_WINDOW_MS,
  describe({ path, pattern }) {
    const lines = pattern ? `lines that match ${safeName(pattern)}` : "new lines";
    return `${lines} in ${safeName(path, 200)}`;
  },
  async run({ path, pattern, backlog }, watching) {
    const { signal } = watching;
    if (/[*?]/.test(path))
      throw new ElError(
        "bad_request",
        "A log watch follows one file, and takes no glob. Start one for each.",
      );
    const matching = lineFilter(pattern);
    const tail = new LogTail(expandPath(path, watching.dir));
    const activity = new ChangeNotifier();
    const wake = (): void => activity.notify();
    const readLines = async (): Promise<void> => {
      while (!signal.aborted) {
        const changed = activity.nextChange(signal);
        const lines = await tail.read();
        watching.state = tail.position;
        const found = lines ? matching(lines) : [];
        if (found.length > 0) watching.found(`New lines in ${safeName(path, 200)}`, found);
        if (!lines) await changed(FALLBACK_POLL_MS);
      }
    };
    try {
      if (watching.state) await tail.resume(watching.state as Position);
      else await tail.skipToEnd(backlog);
      watching.state = tail.position;
      const onReady = (): void => {
        wake();
        watching.ready();
      };
      const listener = { onChange: wake, onRawEvent: wake, onReady };
      await Promise.all([
        watchPaths([path], watching.dir, listener, signal, { literal: true }),
        readLines(),
      ]);
      return undefined;
    } finally {
      await tail.close();
    }
  },
});
