import { formatCount } from "../../core/format.ts";
import { truncate } from "../../core/safe-text.ts";
import { backoff, SECOND } from "../../core/time.ts";
import type { Result } from "./kind.ts";

/** Of a flood, a report keeps this many lines from each end. */
const END_LINES = 50;
const MAX_LINE = 4000;
const MAX_WINDOW_MS = 30 * SECOND;
/** After this many reports with no pause between them, each window is twice as long as the last. */
const STEADY_REPORTS = 3;

/** Folds what a watch finds into reports. However much it finds, memory and the number of events stay bounded. */
export class Gatherer {
  readonly #windowMs: number;
  readonly #report: (result: Result) => void;
  #open:
    | { details: Set<string>; first: string[]; last: string[]; lines: number; data: Result["data"] }
    | undefined;
  #timer: NodeJS.Timeout | undefined;
  #streak = 0;
  #closedAt = -Infinity;

  constructor(windowMs: number, report: (result: Result) => void) {
    this.#windowMs = windowMs;
    this.#report = report;
  }

  add(detail: string, lines: string[] = [], data: Result["data"] = {}): void {
    if (!this.#open) {
      this.#open = { details: new Set(), first: [], last: [], lines: 0, data: {} };
      this.#streak =
        performance.now() - this.#closedAt < Math.max(this.#windowMs, 100) ? this.#streak + 1 : 0;
      const ms =
        this.#streak < STEADY_REPORTS
          ? this.#windowMs
          : backoff(this.#streak - STEADY_REPORTS, SECOND / 2, MAX_WINDOW_MS);
      this.#timer = setTimeout(() => {
        const result = this.take();
        if (result) this.#report(result);
      }, ms);
    }
    const open = this.#open;
    // A save often makes the same change twice.
    if (data.path && open.details.has(detail)) return;
    if (open.details.size < 1000) open.details.add(detail);
    const cut = (line: string): string =>
      line.length > MAX_LINE
        ? `${truncate(line, MAX_LINE)}[${line.length - MAX_LINE} characters omitted]`
        : line;
    const room = END_LINES - open.first.length;
    open.first.push(...lines.slice(0, room).map(cut));
    open.last = [...open.last, ...lines.slice(room).slice(-END_LINES).map(cut)].slice(-END_LINES);
    open.lines += lines.length;
    const matches = [open.data?.matches ?? [], data.matches ?? []].flat().slice(0, END_LINES);
    open.data = { ...data, ...open.data, ...(matches.length > 0 && { matches }) };
  }

  /** Closes the window, and returns what it had. */
  take(): Result | undefined {
    clearTimeout(this.#timer);
    if (!this.#open) return undefined;
    const { details, first, last, lines, data } = this.#open;
    this.#open = undefined;
    this.#closedAt = performance.now();
    const omitted = lines - first.length - last.length;
    const [detail = ""] = details;
    const more =
      omitted > 0
        ? ` (${formatCount(lines, "line")})`
        : details.size > 1
          ? `, and ${details.size - 1} more`
          : "";
    const output = [
      ...first,
      ...(omitted > 0 ? [`[${formatCount(omitted, "line")} omitted]`] : []),
      ...last,
    ].join("\n");
    // One file's line would only repeat the detail.
    return {
      status: "success",
      detail: detail + more,
      output: data?.path && lines <= 1 ? undefined : output,
      data,
    };
  }
}
