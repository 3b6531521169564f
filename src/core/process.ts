import { codeOf } from "./errors.ts";

/** For another program's process. Whether one of el's own is alive is told by its socket. */
export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === "EPERM";
  }
}
