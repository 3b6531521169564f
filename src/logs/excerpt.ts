import { linesOf } from "./clean.ts";
import { fill } from "./fill.ts";
import type { Bytes } from "./pages.ts";
import { type Ranked, rank } from "./rank.ts";
import { sift } from "./sift.ts";

const DEFAULT_CHARS = 8000;
const LEAST_WORTH = 0.03;

/** A log that has been read and ranked once, from which excerpts of any size are cut. */
export class RankedLog {
  readonly #ranked: Ranked[];
  readonly lines: number;

  private constructor(ranked: Ranked[], lines: number) {
    this.#ranked = ranked;
    this.lines = lines;
  }

  /** `mask` hides secrets. It runs before any line is cut, as half a token would no longer look like one. */
  static async read(
    bytes: Bytes,
    mask: (text: string) => string = (text) => text,
  ): Promise<RankedLog> {
    const { pages, lines } = await sift(bytes);
    return new RankedLog(rank(pages.flatMap((page) => linesOf(page, mask))), lines);
  }

  /** The likely cause of the failure, in at most `maxChars` characters. */
  excerpt(maxChars: number = DEFAULT_CHARS, leastWorth: number = LEAST_WORTH): string {
    return fill(this.#ranked, this.lines, maxChars, leastWorth);
  }

  /** Equal for two logs that fail alike, such as those of a matrix: their alarms differ in numbers at most. */
  fingerprint(): string {
    const failing = this.#ranked.filter(({ scale, dull, shape }) => scale === 1 && !dull && shape);
    const alarms = failing.filter(({ kind }) => (kind?.weight ?? 0) >= 0.5);
    return [...new Set([...alarms, ...failing.slice(-5)].map(({ shape }) => shape))]
      .sort()
      .join("\n");
  }
}
