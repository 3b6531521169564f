import { ElError, messageOf } from "../../core/errors.ts";
import { SECOND } from "../../core/time.ts";
import { seconds } from "../../sources/watches/arguments.ts";
import type { Result } from "../../sources/watches/kind.ts";
import type { KindName } from "../../sources/watches/names.ts";
import { toAwaitResult } from "../../sources/watches/shown.ts";
import { exitWhenWritten, printJson } from "../output.ts";
import { watchHere } from "../watch-here.ts";

const EXIT_CODES = { success: 0, timeout: 1, error: 2 };
const FRAMES = "⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏";

/** Returns how to clear it. */
function spin(label: string, startedAt: number): () => void {
  if (!process.stderr.isTTY) return () => undefined;
  let frame = 0;
  const timer = setInterval(() => {
    process.stderr.write(
      `\r\x1b[K${FRAMES[frame++ % FRAMES.length]} Waiting for ${label} (${Math.floor((Date.now() - startedAt) / SECOND)} s)`,
    );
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
  const clear = spin(kind === "until" ? "the command" : `the ${kind}`, startedAt);
  const wait = async (): Promise<Result> => {
    const { data, error } = seconds(0).safeParse(timeout);
    if (error) throw new ElError("bad_request", `--timeout ${error.issues[0]?.message}.`);
    return watchHere(kind, args, { deadline: data ? startedAt + data * SECOND : undefined });
  };
  const result = await wait().catch(
    (error): Result => ({ status: "error", detail: messageOf(error) }),
  );
  clear();
  const shown = toAwaitResult(kind, result, Date.now() - startedAt);
  printJson(shown);
  exitWhenWritten(EXIT_CODES[shown.status]);
}
