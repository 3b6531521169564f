import {
  mkdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { decodeFile } from "../core/decode.ts";
import { codeOf, ElError, messageOf } from "../core/errors.ts";

const MAX_BYTES = 1024 * 1024;

/** The text of a file that a person wrote, or undefined if there is none. */
export function readUserFile(path: string, maxBytes: number = MAX_BYTES): string | undefined {
  try {
    if (statSync(path).size > maxBytes)
      throw new Error(`it is larger than ${maxBytes / MAX_BYTES} MB`);
    return decodeFile(readFileSync(path));
  } catch (error) {
    if (codeOf(error) === "ENOENT") return undefined;
    throw new ElError(
      "bad_config",
      `Cannot read ${path}: ${messageOf(error)}. Check the path and its permissions.`,
    );
  }
}

/**
 * For settings. A file in a legacy code page does not say which, so its other characters would be
 * misread.
 */
export function checkEncoding(path: string, text: string): void {
  if (!text.includes("\ufffd")) return;
  const index = text
    .split("\n")
    .findIndex((line) => line.replace(/(^|\s)#[^"']*$|^\s*#.*/, "").includes("\ufffd"));
  if (index >= 0)
    throw new ElError(
      "bad_config",
      `${path}:${index + 1}: this line is not UTF-8. Save the file as UTF-8.`,
    );
}

/**
 * Replaces a file in one step, through a symbolic link and keeping its mode. A new file is private.
 */
export function writeUserFile(path: string, text: string): void {
  const existing = statSync(path, { throwIfNoEntry: false });
  const target = existing ? realpathSync(path) : path;
  const temporary = `${target}.${process.pid}.tmp`;
  mkdirSync(dirname(target), { recursive: true });
  writeFileSync(temporary, text, { mode: existing?.mode ?? 0o600, flush: true });
  renameSync(temporary, target);
}

/** Changes whenever the file does. */
export function fileStamp(path: string): string {
  try {
    const stat = statSync(path, { throwIfNoEntry: false });
    return stat ? `${stat.ino}:${stat.size}:${stat.mtimeMs}` : "";
  } catch (error) {
    return `unreadable:${codeOf(error)}`;
  }
}
