import type { Readable } from "node:stream";
import { Pattern } from "../../core/pattern.ts";
import { withoutColour } from "../../logs/clean.ts";

export const LINE_WINDOW_MS = 200;
/** A longer line is broken here. */
const MAX_LINE = 64 * 1024;

/** Removes colours, and keeps the lines that match a regex or, without one, are not blank. */
export function lineFilter(source: string | undefined): (lines: string[]) => string[] {
  const pattern = source ? new Pattern(source) : undefined;
  return (raw) => {
    const lines = raw.map(withoutColour);
    const matches = pattern?.test(lines);
    return lines.filter((line, i) => matches?.[i] ?? line.trim());
  };
}

/** The whole lines of each chunk that a stream gives. */
export async function* linesFrom(stream: Readable): AsyncGenerator<string[]> {
  let rest = "";
  for await (const chunk of stream.setEncoding("utf8")) {
    const lines = (rest + chunk).split(/\r?\n/);
    const isLastTooLong = (lines.at(-1)?.length ?? 0) > MAX_LINE;
    rest = isLastTooLong ? "" : (lines.pop() ?? "");
    yield lines;
  }
  if (rest) yield [rest];
}
