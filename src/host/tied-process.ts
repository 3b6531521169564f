import { type ChildProcessByStdio, spawn } from "node:child_process";
import type { Readable } from "node:stream";

export type TiedProcess = ChildProcessByStdio<null, Readable, Readable>;

/**
 * Beside the program runs a guard that reads descriptor 3, whose other end only this process holds.
 * When that closes, even by SIGKILL, the guard ends the whole process group: politely, and a second
 * later for good.
 */
const GUARDED = `
(trap '' TERM; read -r _ <&3; kill -TERM 0; sleep 1; kill -KILL 0) >/dev/null 2>&1 &
exec "$@" 3<&-`;

/** The shell's exit code for a program that it cannot find. */
export const NOT_FOUND = 127;

/**
 * Starts a program that ends, children included, when `signal` aborts or this process dies in any
 * way.
 */
export function spawnTied(
  command: string[],
  options: { signal: AbortSignal; cwd?: string; env?: NodeJS.ProcessEnv },
): TiedProcess {
  const { signal, ...rest } = options;
  const child = spawn("/bin/sh", ["-c", GUARDED, "el", ...command], {
    ...rest,
    detached: true,
    stdio: ["ignore", "pipe", "pipe", "pipe"],
  });
  const end = (): void => {
    signal.removeEventListener("abort", end);
    child.stdio[3]?.destroy();
  };
  signal.addEventListener("abort", end);
  child.on("exit", end).on("error", end);
  if (signal.aborted) end();
  return child as TiedProcess;
}
