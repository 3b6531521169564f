import { renameSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import type pino from "pino";
import { codeOf, messageOf } from "../core/errors.ts";
import type { Logger } from "../core/logger.ts";

const MAX_BYTES = 5 * 1024 * 1024;

export interface FileLogger extends Logger {
  close(): void;
}

/** An error with a code is el's own or the system's, and its message says enough. */
function stackOf(error: unknown): string | undefined {
  const isExpected = codeOf(error) !== undefined && !codeOf(error)?.startsWith("ERR_");
  return error instanceof Error && !isExpected ? error.stack : undefined;
}

/** Writes JSON lines to the log file, which is rotated once at 5 MB. Warnings also go to stderr. */
export function createLogger(path: string, mask: (text: string) => string): FileLogger {
  let open:
    | { logger: pino.Logger; file: ReturnType<typeof pino.destination>; inode?: number }
    | undefined;

  const write = (level: "info" | "warn", message: string, stack?: string): void => {
    try {
      const stat = statSync(path, { throwIfNoEntry: false });
      const full = stat !== undefined && stat.size > MAX_BYTES;
      if (full) renameSync(path, `${path}.1`);
      if (!open || full || open.inode !== stat?.ino) {
        open?.file.destroy();
        // Loaded on first use: a healthy session logs nothing.
        const create = createRequire(import.meta.url)("pino") as typeof pino;
        const file = create.destination({
          dest: path,
          sync: true,
          mode: 0o600,
          maxLength: MAX_BYTES,
        });
        const logger = create(
          { base: { pid: process.pid }, timestamp: create.stdTimeFunctions.isoTime },
          file,
        );
        open = { logger, file, inode: statSync(path).ino };
      }
      open.logger[level]({ stack }, message);
    } catch (error) {
      process.stderr.write(`el: cannot write ${path}: ${messageOf(error)}\n`);
    }
  };

  return {
    info: (message) => write("info", mask(message)),
    warn: (message, error) => {
      const line = mask(error === undefined ? message : `${message}: ${messageOf(error)}`);
      process.stderr.write(`el: ${line}\n`);
      const stack = stackOf(error);
      write("warn", line, stack && mask(stack));
    },
    close() {
      open?.file.destroy();
      open = undefined;
    },
  };
}
