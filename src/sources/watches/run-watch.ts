import { setMaxListeners } from "node:events";
import type { z } from "zod";
import { ElError, messageOf } from "../../core/errors.ts";
import { formatDuration } from "../../core/format.ts";
import { sleep, sleepUntil } from "../../core/time.ts";
import { Gatherer } from "./gather.ts";
import type { Result, Watching } from "./kind.ts";
import { KINDS } from "./kinds/index.ts";
import type { KindName } from "./names.ts";

export interface WatchSpec {
  kind: KindName;
  args: Record<string, unknown>;
  /** It may be put off, or removed, while the watch runs. */
  deadline?: number;
}

export type Surroundings = Omit<Watching, "found" | "ready" | "lastOutput"> & {
  onReady?(state: unknown, facts?: Record<string, string>): void;
  /** Each finding is reported as it is, at once. */
  unfolded?: boolean;
  /** A persistent watch's reports. */
  onReport?(report: Result, state: unknown): void;
};

/** A watch that resumes after its deadline still gets one look. */
const LAST_LOOK_MS = 1500;

/** The kind's own arguments, checked. One that belongs to another kind is an error, as it would be silently unused. */
export function checkArguments(
  kind: KindName,
  given: Record<string, unknown>,
): Record<string, unknown> {
  const { args } = KINDS[kind];
  const { data, error } = args
    .strict()
    .safeParse(
      Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined)),
    );
  if (data) return data;
  const describe = (issue: z.core.$ZodIssue): string => {
    if (issue.code === "unrecognized_keys") return `it has no ${issue.keys.join(" or ")}`;
    const key = String(issue.path[0]);
    return `${key} ${given[key] === undefined ? "is required" : issue.message}`;
  };
  throw new ElError(
    "bad_request",
    `Wrong arguments for a ${kind} watch: ${error.issues.map(describe).join("; ")}. It takes ${Object.keys(args.shape).join(", ") || "none"}.`,
  );
}

/** Runs one watch to its end, for a session or for a command. Undefined if the signal ended it. */
export function runWatch(order: WatchSpec, around: Surroundings): Promise<Result | undefined> {
  const { kind, args } = order;
  return new Promise((resolve) => {
    const ended = new AbortController();
    setMaxListeners(0, ended.signal);
    const stop = (): void => end(undefined);
    const end = (result: Result | undefined): void => {
      around.signal.removeEventListener("abort", stop);
      ended.abort();
      gatherer.take();
      resolve(result);
    };
    /** What was found just before the end is part of it. */
    const conclude = (result: Result): void => {
      const rest = gatherer.take();
      if (rest && !around.persistent && result.status === "timeout") end(rest);
      else
        end(
          rest?.output
            ? { ...result, output: [rest.output, result.output].filter(Boolean).join("\n") }
            : result,
        );
    };
    const gatherer = new Gatherer(KINDS[kind].windowMs ?? 0, (report) =>
      around.persistent ? around.onReport?.(report, watching.state) : end(report),
    );
    let isReady = false;
    const watching: Watching = {
      ...around,
      signal: ended.signal,
      found(detail, lines, data) {
        if (around.unfolded)
          around.onReport?.(
            { status: "success", detail, output: lines?.join("\n"), data },
            watching.state,
          );
        else if (!ended.signal.aborted) gatherer.add(detail, lines, data);
      },
      ready(facts) {
        if (!isReady && !ended.signal.aborted) around.onReady?.(watching.state, facts);
        isReady = true;
      },
    };
    around.signal.addEventListener("abort", stop);
    if (around.signal.aborted) return stop();

    const keepTime = async (): Promise<void> => {
      if (around.resumed) await sleep(LAST_LOOK_MS, ended.signal);
      while (order.deadline && Date.now() < order.deadline && !ended.signal.aborted)
        await sleepUntil(order.deadline, ended.signal);
      if (!order.deadline) return;
      const detail = `Timed out after ${formatDuration(order.deadline - around.startedAt)} of waiting for ${KINDS[kind].describe(args)}`;
      conclude({ status: "timeout", detail, output: watching.lastOutput?.trim().slice(-2000) });
    };
    void keepTime();
    Promise.resolve()
      .then(() => KINDS[kind].run(args, watching))
      .then(
        (result) => result && conclude(result),
        (error) => conclude({ status: "error", detail: messageOf(error) }),
      );
  });
}
