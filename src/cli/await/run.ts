import { ElError, messageOf } from "../../core/errors.ts";
import { SECOND } from "../../core/time.ts";
import { seconds } from "../../sources/watches/arguments.ts";
import type { Result } from "../../sources/watches/kind.ts";
import type { KindName } from "../../sources/watches/kind-names.ts";
import { toAwaitResult } from "../../sources/watches/views.ts";
import { exitWhenWritten, printJson } from "../output.ts";
import { runStandaloneWatch } from "../standalone-watch.ts";

const EXIT_CODES = { success: 0, timeout: 1, error: 2 };
const FRAMES = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";

/** Shows a spinner on a terminal. Returns the function that clears it. */
function startSpinner(label: string, startedAt: number): () => void {
  if (!process.stderr.isTTY) return () => undefined;
  let frame = 0;
  const timer = setInterval(() => {
    const symbol = FRAMES[frame++ % FRAMES.length];
    const elapsed = Math.floor((Date.now() - startedAt) / SECOND);
    process.stderr.write(`\r\x1b[K${symbol} Waiting for ${label} (${elapsed} s)`);
  }, 80);
  return () => {
    clearInterval(timer);
    process.stderr.write("\r\x1b[K");
  };
}

export async function runAwait(
  kind: KindName,
  args: Record<string, unknown>,
  timeout: string,
): Promise<void> {
  const startedAt = Date.now();
  const clearSpinner = startSpinner(kind === "until" ? "the command" : `the ${kind}`, startedAt);
  const wait = async (): Promise<Result> => {
    const { data, error } = seconds(0).safeParse(timeout);
    if (error) throw new ElError("bad_request", `--timeout ${error.issues[0]?.message}.`);
    return runStandaloneWatch(kind, args, {
      deadline: data ? startedAt + data * SECOND : undefined,
    });
  };
  const result = await wait().catch(
    (error): Result => ({ status: "error", detail: messageOf(error) }),
  );
  clearSpinner();
  const view = toAwaitResult(kind, result, Date.now() - startedAt);
  printJson(view);
  exitWhenWritten(EXIT_CODES[view.status]);
}
