import { type Line, shapeOf } from "./clean.ts";
import { KINDS, type Kind, PASSING, ROUTINE } from "./kinds.ts";
import { findSteps, type Step } from "./steps.ts";

/** A line with how much it is worth showing: about 1 for a sure cause, and 0 for never. */
export interface Ranked extends Line {
  shape: string;
  worth: number;
  /** What it is worth as part of a block, if a block reaches it. */
  inBlock: number;
  dull: boolean;
  isLandmark: boolean;
  kind?: Kind;
  /** How much its step matters. */
  scale: number;
}

const TRIED_CHARS = 400;
const SURE = 0.9;
/** The job's name and its steps, which say what kind of build this is. */
const LANDMARK = /^(?:Complete job name: |##\[group\]Run (?![\w-]+\/\S+@))/;
const LANDMARK_WORTH = 0.22;
/** A line of a diff or a stack trace, which carries a block on past its usual length. */
const CONTINUES = /^[-+] |^[-+]\S|^\W{0,12}(?:at |#\d+ |from |File ")|:\d+:? ?in /;
/** How much a block counts outside the failed step. Some jobs print the details in a later step. */
const BEFORE_FAILURE = 0.3;
const AFTER_FAILURE = 0.4;
const CLEANUP = 0.1;
/** The end of a failed step is worth this much, and half of it this many characters further up. */
const END_WORTH = 0.85;
const END_REACH = 2500;

/** Gives each line its worth, from the block that it belongs to and from how near it stands to the failure. */
export function rank(lines: Line[]): Ranked[] {
  const ranked = lines.map(classify);
  const steps = findSteps(lines);
  const firstFailure = steps.findIndex(({ failedAt }) => failedAt !== undefined);
  for (const [i, step] of steps.entries()) {
    let scale = i < firstFailure ? BEFORE_FAILURE : AFTER_FAILURE;
    if (step.cleanup) scale = CLEANUP;
    if (step.failedAt !== undefined) scale = 1;
    for (const line of ranked.slice(step.from, step.to)) line.scale = scale;
  }
  const counts = new Map<string, number>();
  for (const { shape } of ranked) counts.set(shape, (counts.get(shape) ?? 0) + 1);
  rankBlocks(ranked, counts);
  for (const line of ranked)
    line.worth = Math.max(line.inBlock, line.isLandmark ? LANDMARK_WORTH : 0);
  for (const [i, step] of steps.entries()) {
    if (step.failedAt !== undefined)
      rankFailedStep(ranked, step, counts, i === firstFailure ? 1 : 0.9);
  }
  return ranked;
}

function classify(line: Line): Ranked {
  const text = line.text.trimStart().slice(0, TRIED_CHARS);
  // Build tools put the name of a task, a container or the time before each line.
  const bare = text.replace(
    /^(?:#\d+ [\d.]+ |\[[\w .:/@-]{1,40}\]:? |[\w@/.:-]{1,60} *[|:] +)\s*/,
    "",
  );
  const passing = PASSING.test(text);
  const kind =
    passing || !text
      ? undefined
      : KINDS.find(({ head }) => head.test(text) || (bare !== text && head.test(bare)));
  const dull = passing || (ROUTINE.test(text) && (kind?.weight ?? 0) < 0.8);
  return {
    number: line.number,
    text: line.text,
    shape: shapeOf(text),
    worth: 0,
    inBlock: 0,
    scale: 0,
    dull,
    isLandmark: LANDMARK.test(text),
    kind: dull ? undefined : kind,
  };
}

function rankBlocks(lines: Ranked[], counts: Map<string, number>): void {
  const totals = new Map<Kind, number>();
  for (const { kind, scale } of lines)
    if (kind && scale === 1) totals.set(kind, (totals.get(kind) ?? 0) + 1);
  const met = new Map<Kind, number>();
  const openings = new Map<string, number>();
  for (const [i, line] of lines.entries()) {
    const { kind, scale, shape } = line;
    if (!kind) continue;
    const nth = met.get(kind) ?? 0;
    if (scale === 1) met.set(kind, nth + 1);
    // Of many blocks of one kind the first and the last tell most, and what a log says again and again is its habit.
    const crowd = scale === 1 ? Math.min(nth, 2 * ((totals.get(kind) ?? 1) - 1 - nth) + 1) : 0;
    const habit = (counts.get(shape) ?? 1) ** (kind.weight >= SURE ? 0.03 : 0.15);
    // A block that begins as an earlier one did is folded whole.
    const opening = [scale, ...lines.slice(i, i + 3).map((each) => each.shape)].join("\n");
    const repeats = openings.get(opening) ?? 0;
    openings.set(opening, repeats + 1);
    const worth = (kind.weight * scale) / (1 + crowd) ** 0.2 / habit / (1 + repeats) ** 0.5;
    line.inBlock = Math.max(line.inBlock, worth);
    spread(lines, i, -1, kind.above, worth);
    spread(lines, i, 1, kind.below, worth);
  }
}

/** A block keeps most of its head's worth over its usual length, and then fades. Routine lines end it. */
function spread(
  lines: Ranked[],
  head: number,
  direction: 1 | -1,
  length: number,
  worth: number,
): void {
  const indent = indentOf(lines[head]?.text ?? "");
  let left = worth * 0.95;
  for (let i = head + direction, n = 0; left > 0.05 && Math.abs(i - head) < 120; i += direction) {
    const line = lines[i];
    if (!line || line.scale !== lines[head]?.scale) return;
    if (!line.text) continue;
    if (line.dull) left *= 0.5;
    else if (n++ < length) left *= 0.985;
    else
      left *=
        (direction === 1 && indentOf(line.text) > indent) || CONTINUES.test(line.text)
          ? 0.975
          : 0.8;
    line.inBlock = Math.max(line.inBlock, left);
  }
}

function indentOf(text: string): number {
  return text.length - text.trimStart().length;
}

/** This is what finds the cause in the output of a tool that no kind knows. */
function rankFailedStep(
  lines: Ranked[],
  { from, to, failedAt = to }: Step,
  counts: Map<string, number>,
  scale: number,
): void {
  let distance = 0;
  for (let i = to - 1; i >= from; i--) {
    const line = lines[i] as Ranked;
    const plain = (line.dull ? 0.3 : 1) / (counts.get(line.shape) ?? 1) ** 0.2;
    const near = i > failedAt ? 0.2 : END_WORTH / (1 + distance / END_REACH);
    const own = scale * plain * Math.max(near, 0.12);
    line.worth = Math.max(line.worth, own) + 0.25 * Math.min(line.worth, own);
    if (i <= failedAt) distance += Math.min(line.text.length, 200) * plain;
  }
  // The step's command, and the first lines of its script.
  for (const [n, line] of lines.slice(from, Math.min(to, from + 6)).entries()) {
    line.worth = Math.max(line.worth, n === 0 ? 0.9 : 0.45);
    line.isLandmark ||= n === 0;
  }
  // What led up to a step that says little.
  for (let i = from - 1; i >= 0 && distance < 4 * END_REACH; i--) {
    const line = lines[i] as Ranked;
    distance += line.text.length;
    line.worth = Math.max(line.worth, (line.dull ? 0.05 : 0.2) / (1 + distance / END_REACH));
  }
}
