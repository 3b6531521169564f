import { truncate } from "../core/safe-text.ts";
import type { RankedLine } from "./rank.ts";

const MAX_LINE = 1500;

/** The mark that replaces omitted lines, with the number of the next line that is shown. */
export function omission(omitted: number, next: number | undefined, similar = false): string {
  const lines = `${omitted} ${similar ? "similar " : ""}line${omitted === 1 ? "" : "s"} omitted`;
  return next === undefined ? `[${lines}]` : `[${omitted > 0 ? `${lines}; ` : ""}line ${next}]`;
}

/** Shortens a line to `max` characters by cutting out its middle. */
export function clip(text: string, max: number): string {
  if (text.length <= max) return text;
  const start = truncate(text, Math.floor((max - 32) * 0.75));
  const end = text.slice(-Math.floor((max - 32) * 0.25)).replace(/^[\udc00-\udfff]/, "");
  return `${start}[${text.length - start.length - end.length} characters omitted]${end}`;
}

/** The lines with the highest scores, in log order, within `budget` characters. */
export function fitToBudget(
  ranked: RankedLine[],
  totalLines: number,
  budget: number,
  minScore: number,
): string {
  const maxLine = Math.max(80, Math.min(MAX_LINE, Math.floor(budget / 4)));
  const lines = ranked.filter(({ text }) => text);
  const chosen = new Set<number>();
  const markSize = omission(totalLines, totalLines).length + 1;
  const order = orderByScore(lines, minScore);
  // An estimate, which starts with one mark and adds one for each run of lines. It does not count
  // blank lines or the word "similar", so the result is checked below.
  let used = markSize;
  const taken: number[] = [];
  for (const i of order) {
    // A line alone adds a mark, and one that joins two runs of lines removes one.
    const addedMarks = 1 - Number(chosen.has(i - 1)) - Number(chosen.has(i + 1));
    const cost = Math.min(lines[i]?.text.length ?? 0, maxLine) + 1 + markSize * addedMarks;
    if (used + cost > budget) continue;
    used += cost;
    chosen.add(i);
    taken.push(i);
  }
  for (;;) {
    const text = render(ranked, new Set(taken.map((i) => lines[i])), totalLines, maxLine);
    if (text.length <= budget || taken.length === 0) return text;
    taken.length -= Math.min(taken.length, Math.ceil((text.length - budget) / 200));
  }
}

/** Indexes, best first. Each repeat of a line scores less than the last, as do long lines. */
function orderByScore(lines: RankedLine[], minScore: number): number[] {
  const order = lines.map(({ score }, i) => ({ i, score })).sort((a, b) => b.score - a.score);
  const shapes = new Map<string, number>();
  const texts = new Set<string>();
  for (const entry of order) {
    const { text, shape } = lines[entry.i] as RankedLine;
    const repeats = shapes.get(shape) ?? 0;
    const bare = text.trim();
    // A short line, such as a brace, costs less than saying that it is left out.
    if (bare.length > 24 || repeats > 10)
      entry.score *= (texts.has(bare) ? 0.6 : 1) / (1 + 0.06 * repeats);
    entry.score /= Math.max(1, text.length / 200) ** 0.3;
    shapes.set(shape, repeats + 1);
    texts.add(bare);
  }
  // A lone line costs a mark and says little, so only the head of a block may stand far above its
  // neighbours.
  const scores = new Map(order.map(({ i, score }) => [i, score]));
  for (const entry of order) {
    const around = Math.max(scores.get(entry.i - 1) ?? 0, scores.get(entry.i + 1) ?? 0);
    if (!lines[entry.i]?.kind && !lines[entry.i]?.isLandmark)
      entry.score = Math.min(entry.score, around * 1.1);
  }
  return order
    .filter(({ score }) => score >= minScore)
    .sort((a, b) => b.score - a.score)
    .map(({ i }) => i);
}

function render(
  all: RankedLine[],
  chosen: Set<RankedLine | undefined>,
  totalLines: number,
  maxLine: number,
): string {
  const out: string[] = [];
  let last: RankedLine | undefined;
  let between: RankedLine[] = [];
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
    // Lines that take no more room than their mark are shown instead of it.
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
