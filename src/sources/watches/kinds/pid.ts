import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { promisify } from "node:util";
import { z } from "zod";
import { isRunning } from "../../../core/process.ts";
import { WATCH } from "../arguments.ts";
import { defineKind } from "../kind.ts";
import { probe } from "../probe.ts";

/** When a process started, which tells it from a later one with its id. Undefined once it has exited, reaped or not. */
export async function birthOf(
  pid: number,
  hasProc: boolean = existsSync("/proc/self/stat"),
): Promise<string | undefined> {
  if (!isRunning(pid)) return undefined;
  try {
    const fields = hasProc
      ? (await readFile(`/proc/${pid}/stat`, "utf8")).replace(/^.*\) /s, "").split(" ")
      : (
          await promisify(execFile)("ps", ["-o", "stat=", "-o", "lstart=", "-p", String(pid)])
        ).stdout
          .trim()
          .split(/\s+/);
    if (fields[0]?.startsWith("Z")) return undefined;
    return hasProc ? fields[19] : fields.slice(1).join(" ");
  } catch {
    return isRunning(pid) ? "hidden" : undefined;
  }
}

export const pid = defineKind({
  args: z.object({ pid: WATCH.pid }),
  describe: ({ pid }) => `process ${pid} to exit`,
  async run({ pid }, watching) {
    const birth = (watching.state as string | undefined) ?? (await birthOf(pid));
    watching.state = birth;
    const hasExited = async (): Promise<boolean> =>
      birth === undefined || (await birthOf(pid)) !== birth;
    return probe({ ...watching, state: false }, hasExited, `Process ${pid} has exited`, "");
  },
});
