import { truncate } from "../core/safe-text.ts";
import type { Ranked } from "./rank.ts";

const MAX_LINE = 1500;

/** Stands for what is left out, and says where the log goes on. */
export function omission(omitted: number, next: number | undefined, similar = false): string {
  const lines = `${omitted} ${similar ? "similar " : ""}line${omitted === 1 ? "" : "s"} omitted`;
  return next === undefined ? `[${lines}]` : `[${omitted > 0 ? `${lines}; ` : ""}line ${next}]`;
}

/** A line too long for its place keeps both ends. */
export function clip(text: string, max: number): string {
  if (text.length <= max) return text;
  const start = truncate(text, Math.floor((max - 32) * 0.75));
  const end = text.slice(-Math.floor((max - 32) * 0.25)).replace(/^[\udc00-\udfff]/, "");
  return `${start}[${text.length - start.length - end.length} characters omitted]${end}`;
}

/** The lines that are worth most, in log order, within `budget` characters. */
export function fill(
  ranked: Ranked[],
  totalLines: number,
  budget: number,
  leastWorth: number,
): string {
  const maxLine = Math.max(80, Math.min(MAX_LINE, Math.floor(budget / 4)));
  const lines = ranked.filter(({ text }) => text);
  const chosen = new Set<number>();
  const markSize = omission(totalLines, totalLines).length + 1;
  const order = byWorth(lines, leastWorth);
  // Two marks for the log's ends. Blank lines and the word "similar" are not counted, so the result is checked below.
  let used = markSize;
  const taken: number[] = [];
  for (const i of order) {
    const cost =
      Math.min(lines[i]?.text.length ?? 0, maxLine) +
      1 +
      markSize * (1 - +chosen.has(i - 1) - +chosen.has(i + 1));
    if (used + cost > budget) continue;
    used += cost;
    chosen.add(i);
    taken.push(i);
  }
  for (;;) {
    const text = write(ranked, new Set(taken.map((i) => lines[i])), totalLines, maxLine);
    if (text.length <= budget || taken.length === 0) return text;
    taken.length -= Math.min(taken.length, Math.ceil((text.length - budget) / 200));
  }
}

/** Indexes, best first. Each repeat of a line is worth less than the last, and a long line must earn its room. */
function byWorth(lines: Ranked[], leastWorth: number): number[] {
  const order = lines.map(({ worth }, i) => ({ i, worth })).sort((a, b) => b.worth - a.worth);
  const shapes = new Map<string, number>();
  const texts = new Set<string>();
  for (const entry of order) {
    const { text, shape } = lines[entry.i] as Ranked;
    const repeats = shapes.get(shape) ?? 0;
    const bare = text.trim();
    // A short line, such as a brace, costs less than saying that it is left out.
    if (bare.length > 24 || repeats > 10)
      entry.worth *= (texts.has(bare) ? 0.6 : 1) / (1 + 0.06 * repeats);
    entry.worth /= Math.max(1, text.length / 200) ** 0.3;
    shapes.set(shape, repeats + 1);
    texts.add(bare);
  }
  // A lone line costs a mark and says little, so only the head of a block may stand far above its neighbours.
  const worths = new Map(order.map(({ i, worth }) => [i, worth]));
  for (const entry of order) {
    const around = Math.max(worths.get(entry.i - 1) ?? 0, worths.get(entry.i + 1) ?? 0);
    if (!lines[entry.i]?.kind && !lines[entry.i]?.isLandmark)
      entry.worth = Math.min(entry.worth, around * 1.1);
  }
  return order
    .filter(({ worth }) => worth >= leastWorth)
    .sort((a, b) => b.worth - a.worth)
    .map(({ i }) => i);
}

function write(
  all: Ranked[],
  chosen: Set<Ranked | undefined>,
  totalLines: number,
  maxLine: number,
): string {
  const out: string[] = [];
  let last: Ranked | undefined;
  let between: Ranked[] = [];
  for (const line of all) {
    if (!chosen.has(line)) {
      between.push(line);
      continue;
    }
    const omitted = line.number - (last?.number ?? 0) - 1;
    const known = between.length === omitted;
    const mark = omission(
      omitted,
      line.number,
      known && omitted > 1 && between.every(({ shape }) => shape === last?.shape),
    );
    const bridges =
      last &&
      known &&
      omitted < mark.length &&
      between.reduce((sum, { text }) => sum + text.length + 1, 0) <= mark.length;
    out.push(...(bridges ? between.map(({ text }) => text) : [mark]), clip(line.text, maxLine));
    last = line;
    between = [];
  }
  const rest = totalLines - (last?.number ?? 0);
  if (rest > 0) out.push(omission(rest, undefined));
  return out.join("\n");
}
