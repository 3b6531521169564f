import { z } from "zod";
import { expandPath } from "../../../config/home.ts";
import { ChangeNotifier } from "../../../core/change-notifier.ts";
import { coercedInteger } from "../../../core/coerce.ts";
import { ElError } from "../../../core/errors.ts";
import { safeName } from "../../../core/safe-text.ts";
import { SECOND } from "../../../core/time.ts";
import { WATCH } from "../arguments.ts";
import { defineKind } from "../kind.ts";
import { LINE_WINDOW_MS, lineFilter } from "../lines.ts";
import { observe } from "../observe.ts";
import { type Position, Tail } from "../tail.ts";

/** Network and container mounts announce nothing. */
const LOOK_ANYWAY_MS = 5 * SECOND;

export const log = defineKind({
  args: z.object({
    path: WATCH.path,
    pattern: WATCH.pattern.optional(),
    backlog: coercedInteger(0, 1000).default(0),
  }),
  persistent: "default",
  windowMs: LINE_WINDOW_MS,
  describe: ({ path, pattern }) =>
    `${pattern ? `lines that match ${safeName(pattern)}` : "new lines"} in ${safeName(path, 200)}`,
  async run({ path, pattern, backlog }, watching) {
    const { signal } = watching;
    if (/[*?]/.test(path))
      throw new ElError(
        "bad_request",
        "A log watch follows one file, and takes no glob. Start one for each.",
      );
    const matching = lineFilter(pattern);
    const tail = new Tail(expandPath(path, watching.dir));
    const stirs = new ChangeNotifier();
    const ring = (): void => stirs.notify();
    const follow = async (): Promise<void> => {
      while (!signal.aborted) {
        const stirred = stirs.nextChange(signal);
        const lines = await tail.read();
        watching.state = tail.position;
        const found = lines ? matching(lines) : [];
        if (found.length > 0) watching.found(`New lines in ${safeName(path, 200)}`, found);
        if (!lines) await stirred(LOOK_ANYWAY_MS);
      }
    };
    try {
      if (watching.state) await tail.resume(watching.state as Position);
      else await tail.skipToEnd(backlog);
      watching.state = tail.position;
      const onReady = (): void => {
        ring();
        watching.ready();
      };
      await Promise.all([
        observe([path], watching.dir, { onChange: ring, onStir: ring, onReady }, signal, true),
        follow(),
      ]);
      return undefined;
    } finally {
      await tail.close();
    }
  },
});
