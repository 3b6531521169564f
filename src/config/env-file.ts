import { parse } from "dotenv";
import { ElError } from "../core/errors.ts";
import { checkEncoding, readUserFile, writeUserFile } from "./files.ts";

const ASSIGNMENT = /^\s*(?:export\s+)?([A-Za-z_]\w*)\s*=\s*(.*?)\s*$/;

/**
 * Reads `.env`. A line that would be skipped or misread is an error, which never shows the line: it
 * may be a secret.
 */
export function readEnvFile(path: string): Record<string, string> {
  const values: Record<string, string> = {};
  const text = readUserFile(path) ?? "";
  checkEncoding(path, text);
  for (const [index, line] of text.split("\n").entries()) {
    if (/^\s*(#|$)/.test(line)) continue;
    const fail = (problem: string): ElError =>
      new ElError("bad_config", `${path}:${index + 1}: ${problem}`);
    const [, key, value = ""] = ASSIGNMENT.exec(line) ?? [];
    if (!key)
      throw fail("this line is not NAME=value. Fix it, or start it with # to make it a comment.");
    if (/^[“”‘’]/.test(value)) {
      throw fail(`${key} is in curly quotes. Use straight ones, or none.`);
    }
    if (/^["'`]/.test(value)) {
      if (!/^(["'`]).*\1\s*(#.*)?$/.test(value))
        throw fail(`${key} has no closing quote. Close it on the same line.`);
      values[key] = parse(`value=${value}`).value ?? "";
    } else {
      // As in a shell, `#` starts a comment only after a space. dotenv would cut a secret short at
      // any `#`.
      values[key] = line
        .slice(line.indexOf("=") + 1)
        .replace(/\s#.*/, "")
        .trim();
    }
  }
  return values;
}

/** Sets variables in `.env`, or removes those that are undefined, keeping every other line. */
export function writeEnvFile(path: string, values: Record<string, string | undefined>): void {
  const kept = (readUserFile(path) ?? "")
    .split("\n")
    .filter((line) => !((ASSIGNMENT.exec(line)?.[1] ?? "") in values));
  const added = Object.entries(values).flatMap(([key, value]) =>
    value === undefined ? [] : `${key}=${quote(value)}`,
  );
  writeUserFile(path, `${[kept.join("\n").trimEnd(), ...added].join("\n").trimStart()}\n`);
}

function quote(value: string): string {
  const mark = /^[\w+/=.-]*$/.test(value)
    ? ""
    : (["'", "`"].find((each) => !value.includes(each)) ?? '"');
  return mark + value + mark;
}
