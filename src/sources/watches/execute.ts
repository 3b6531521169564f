import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync } from "node:fs";
import type { Readable } from "node:stream";
import { spawnTied } from "../../host/tied-process.ts";
import type { Result, Watching } from "./kind.ts";

export interface Executed {
  /** The exit code, or the name of the signal that ended it. */
  code: number | string;
  stdout: string;
  stderr: string;
}

/** Of each stream, only this much of the end is kept. */
const MAX_OUTPUT = 64 * 1024;
const STDERR_LINES = 20;

export function inShell(command: string): string[] {
  return [existsSync("/bin/bash") ? "/bin/bash" : "/bin/sh", "-c", command];
}

async function endOf(stream: Readable, onText: (text: string) => void): Promise<string> {
  let text = "";
  let dropped = 0;
  const whole = createHash("sha256");
  for await (const chunk of stream.setEncoding("utf8")) {
    dropped += Math.max(0, text.length + chunk.length - MAX_OUTPUT);
    text = (text + chunk).slice(-MAX_OUTPUT);
    whole.update(chunk);
    onText(text);
  }
  // With the hash, a change in the part that is left out still shows.
  return dropped > 0
    ? `[${dropped} characters omitted; the whole has the hash ${whole.digest("hex").slice(0, 12)}]\n${text}`
    : text;
}

/** Runs a program to its end. It dies with the watch, children included. `read` takes its stdout as it comes. */
export async function execute(
  command: string[],
  watching: Watching,
  read?: (stdout: Readable) => Promise<void>,
): Promise<Executed> {
  const child = spawnTied(command, { signal: watching.signal, cwd: watching.dir });
  const remember = (text: string): void => {
    watching.lastOutput = text;
  };
  const [[code, signal], stdout = "", stderr] = await Promise.all([
    once(child, "exit"),
    read ? read(child.stdout).then(() => "") : endOf(child.stdout, remember),
    endOf(child.stderr, remember),
  ]);
  return { code: code ?? signal, stdout: stdout.trimEnd(), stderr: stderr.trimEnd() };
}

export function exitResult(what: string, { code, stdout, stderr }: Executed): Result {
  const complaints =
    stderr && `[the last lines on stderr]\n${stderr.split("\n").slice(-STDERR_LINES).join("\n")}`;
  return {
    status: code === 0 ? "success" : "failed",
    detail: `${what} ${typeof code === "number" ? `exited with code ${code}` : `was ended by ${code}`}`,
    output: [stdout, complaints].filter(Boolean).join("\n"),
    data: { exit_code: code },
  };
}
