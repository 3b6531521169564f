import { type Line, shapeOf } from "./clean.ts";
import { OUTPUT_KINDS, type OutputKind, PASSING, ROUTINE } from "./output-kinds.ts";
import { findSteps, type Step } from "./steps.ts";

/** A line with its score: about 1 for a certain cause, and 0 for one never worth showing. */
export interface RankedLine extends Line {
  shape: string;
  score: number;
  /** Its score as part of a block, if a block reaches it. */
  blockScore: number;
  /** It reports a passed test or routine work. */
  isRoutine: boolean;
  isLandmark: boolean;
  kind?: OutputKind;
  /** How much its step matters. */
  stepWeight: number;
}

const MATCHED_CHARS = 400;
const SURE_WEIGHT = 0.9;
/** The job's name and its steps, which say what kind of build this is. */
const LANDMARK = /^(?:Complete job name: |##\[group\]Run (?![\w-]+\/\S+@))/;
const LANDMARK_SCORE = 0.22;
/** A line of a diff or a stack trace, which carries a block on past its usual length. */
const CONTINUES = /^[-+] |^[-+]\S|^\W{0,12}(?:at |#\d+ |from |File ")|:\d+:? ?in /;
/** How much a block counts outside the failed step. Some jobs print the details in a later step. */
const BEFORE_FAILURE = 0.3;
const AFTER_FAILURE = 0.4;
const CLEANUP = 0.1;
/** The end of a failed step has this score, and half of it this many characters further up. */
const END_SCORE = 0.85;
const END_REACH = 2500;

/**
 * Gives each line its score, from the block that it belongs to and from how near it stands to the
 * failure.
 */
export function rank(lines: Line[]): RankedLine[] {
  const ranked = lines.map(classify);
  const steps = findSteps(lines);
  const firstFailure = steps.findIndex(({ failedAt }) => failedAt !== undefined);
  for (const [i, step] of steps.entries()) {
    let stepWeight = i < firstFailure ? BEFORE_FAILURE : AFTER_FAILURE;
    if (step.cleanup) stepWeight = CLEANUP;
    if (step.failedAt !== undefined) stepWeight = 1;
    for (const line of ranked.slice(step.from, step.to)) line.stepWeight = stepWeight;
  }
  const counts = new Map<string, number>();
  for (const { shape } of ranked) counts.set(shape, (counts.get(shape) ?? 0) + 1);
  rankBlocks(ranked, counts);
  for (const line of ranked)
    line.score = Math.max(line.blockScore, line.isLandmark ? LANDMARK_SCORE : 0);
  for (const [i, step] of steps.entries()) {
    if (step.failedAt !== undefined)
      rankFailedStep(ranked, step, counts, i === firstFailure ? 1 : 0.9);
  }
  return ranked;
}

function classify(line: Line): RankedLine {
  const text = line.text.trimStart().slice(0, MATCHED_CHARS);
  // Build tools put the name of a task, a container or the time before each line.
  const bare = text.replace(
    /^(?:#\d+ [\d.]+ |\[[\w .:/@-]{1,40}\]:? |[\w@/.:-]{1,60} *[|:] +)\s*/,
    "",
  );
  const passing = PASSING.test(text);
  const kind =
    passing || !text
      ? undefined
      : OUTPUT_KINDS.find(({ head }) => head.test(text) || (bare !== text && head.test(bare)));
  const isRoutine = passing || (ROUTINE.test(text) && (kind?.weight ?? 0) < 0.8);
  return {
    number: line.number,
    text: line.text,
    shape: shapeOf(text),
    score: 0,
    blockScore: 0,
    stepWeight: 0,
    isRoutine,
    isLandmark: LANDMARK.test(text),
    kind: isRoutine ? undefined : kind,
  };
}

function rankBlocks(lines: RankedLine[], counts: Map<string, number>): void {
  const totals = new Map<OutputKind, number>();
  for (const { kind, stepWeight } of lines)
    if (kind && stepWeight === 1) totals.set(kind, (totals.get(kind) ?? 0) + 1);
  const seenOfKind = new Map<OutputKind, number>();
  const openings = new Map<string, number>();
  for (const [i, line] of lines.entries()) {
    const { kind, stepWeight, shape } = line;
    if (!kind) continue;
    const nth = seenOfKind.get(kind) ?? 0;
    if (stepWeight === 1) seenOfKind.set(kind, nth + 1);
    // Among many blocks of one kind, the first and the last are the most useful. A line that the
    // log repeats often is probably normal output.
    const fromEdge =
      stepWeight === 1 ? Math.min(nth, 2 * ((totals.get(kind) ?? 1) - 1 - nth) + 1) : 0;
    const commonness = (counts.get(shape) ?? 1) ** (kind.weight >= SURE_WEIGHT ? 0.03 : 0.15);
    // A block that begins as an earlier one did is folded whole.
    const opening = [stepWeight, ...lines.slice(i, i + 3).map((each) => each.shape)].join("\n");
    const repeats = openings.get(opening) ?? 0;
    openings.set(opening, repeats + 1);
    const score =
      (kind.weight * stepWeight) / (1 + fromEdge) ** 0.2 / commonness / (1 + repeats) ** 0.5;
    line.blockScore = Math.max(line.blockScore, score);
    spread(lines, i, -1, kind.above, score);
    spread(lines, i, 1, kind.below, score);
  }
}

/**
 * A block keeps most of its head's score over its usual length, and then fades. Routine lines end
 * it.
 */
function spread(
  lines: RankedLine[],
  head: number,
  direction: 1 | -1,
  length: number,
  score: number,
): void {
  const indent = indentOf(lines[head]?.text ?? "");
  let left = score * 0.95;
  for (let i = head + direction, n = 0; left > 0.05 && Math.abs(i - head) < 120; i += direction) {
    const line = lines[i];
    if (!line || line.stepWeight !== lines[head]?.stepWeight) return;
    if (!line.text) continue;
    if (line.isRoutine) left *= 0.5;
    else if (n++ < length) left *= 0.985;
    else if (direction === 1 && indentOf(line.text) > indent) left *= 0.975;
    else left *= CONTINUES.test(line.text) ? 0.975 : 0.8;
    line.blockScore = Math.max(line.blockScore, left);
  }
}

function indentOf(text: string): number {
  return text.length - text.trimStart().length;
}

/** Favours the end of a failed step. This finds the cause for a tool that no kind matches. */
function rankFailedStep(
  lines: RankedLine[],
  { from, to, failedAt = to }: Step,
  counts: Map<string, number>,
  stepWeight: number,
): void {
  let distance = 0;
  for (let i = to - 1; i >= from; i--) {
    const line = lines[i] as RankedLine;
    const plain = (line.isRoutine ? 0.3 : 1) / (counts.get(line.shape) ?? 1) ** 0.2;
    const near = i > failedAt ? 0.2 : END_SCORE / (1 + distance / END_REACH);
    const own = stepWeight * plain * Math.max(near, 0.12);
    line.score = Math.max(line.score, own) + 0.25 * Math.min(line.score, own);
    if (i <= failedAt) distance += Math.min(line.text.length, 200) * plain;
  }
  // The step's command, and the first lines of its script.
  for (const [n, line] of lines.slice(from, Math.min(to, from + 6)).entries()) {
    line.score = Math.max(line.score, n === 0 ? 0.9 : 0.45);
    line.isLandmark ||= n === 0;
  }
  // What led up to a step that says little.
  for (let i = from - 1; i >= 0 && distance < 4 * END_REACH; i--) {
    const line = lines[i] as RankedLine;
    distance += line.text.length;
    line.score = Math.max(line.score, (line.isRoutine ? 0.05 : 0.2) / (1 + distance / END_REACH));
  }
}
