import type { Logger } from "../core/logger.ts";

/**
 * Claude Code kills a server 400 ms after it asks it to stop. Nothing is lost by leaving at once:
 * all is on disk.
 */
const GRACE_MS = 30;

let serving = false;

/** Whether the process goes on after its command has returned. */
export function isServing(): boolean {
  return serving;
}

/** Aborts on SIGINT, SIGTERM or SIGHUP. However it is aborted, the process then exits. */
export function untilStopped({ serves = false } = {}): AbortController {
  serving ||= serves;
  const controller = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"])
    process.on(signal, () => controller.abort());
  controller.signal.addEventListener("abort", () => setTimeout(() => process.exit(0), GRACE_MS));
  process.stdout.on("error", () => controller.abort());
  // With no stderr there is nowhere to complain, and no reason to stop.
  process.stderr.on("error", () => undefined);
  return controller;
}

/** Nothing restarts a server, so a stray fault is logged and ends nothing. */
export function surviveFaults(log: Logger): void {
  const report = (error: unknown): void => log.warn("Unexpected fault", error);
  process.on("uncaughtException", report).on("unhandledRejection", report);
}
