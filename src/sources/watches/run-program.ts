import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync } from "node:fs";
import type { Readable } from "node:stream";
import { spawnTied } from "../../host/tied-process.ts";
import type { KindContext, Result } from "./kind.ts";

export interface ProgramOutcome {
  /** The exit code, or the name of the signal that ended it. */
  code: number | string;
  stdout: string;
  stderr: string;
}

/** Only this many characters at the end of each stream are kept. */
const MAX_OUTPUT = 64 * 1024;
const STDERR_LINES = 20;

export function shellCommand(command: string): string[] {
  return [existsSync("/bin/bash") ? "/bin/bash" : "/bin/sh", "-c", command];
}

/** Reads a stream to its end, and returns the last part. */
async function readTail(stream: Readable, onText: (text: string) => void): Promise<string> {
  let text = "";
  let dropped = 0;
  const hash = createHash("sha256");
  for await (const chunk of stream.setEncoding("utf8")) {
    dropped += Math.max(0, text.length + chunk.length - MAX_OUTPUT);
    text = (text + chunk).slice(-MAX_OUTPUT);
    hash.update(chunk);
    onText(text);
  }
  if (dropped === 0) return text;
  // With the hash, a change in the part that is left out still shows.
  const digest = hash.digest("hex").slice(0, 12);
  return `[${dropped} characters omitted; the whole has the hash ${digest}]\n${text}`;
}

/**
 * Runs a program to its end. It is killed, children included, when the watch ends. With
 * `readStdout`, the caller reads stdout as it comes.
 */
export async function runProgram(
  command: string[],
  watching: KindContext,
  readStdout?: (stdout: Readable) => Promise<void>,
): Promise<ProgramOutcome> {
  const child = spawnTied(command, { signal: watching.signal, cwd: watching.dir });
  const noteOutput = (text: string): void => {
    watching.lastOutput = text;
  };
  const [[code, signal], stdout = "", stderr] = await Promise.all([
    once(child, "exit"),
    readStdout ? readStdout(child.stdout).then(() => "") : readTail(child.stdout, noteOutput),
    readTail(child.stderr, noteOutput),
  ]);
  return { code: code ?? signal, stdout: stdout.trimEnd(), stderr: stderr.trimEnd() };
}

export function exitResult(what: string, { code, stdout, stderr }: ProgramOutcome): Result {
  const stderrTail =
    stderr && `[the last lines on stderr]\n${stderr.split("\n").slice(-STDERR_LINES).join("\n")}`;
  const ending = typeof code === "number" ? `exited with code ${code}` : `was ended by ${code}`;
  return {
    status: code === 0 ? "success" : "failed",
    detail: `${what} ${ending}`,
    output: [stdout, stderrTail].filter(Boolean).join("\n"),
    data: { exit_code: code },
  };
}
