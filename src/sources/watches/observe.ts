import { once } from "node:events";
import { existsSync, realpathSync, type Stats, statSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { watch } from "chokidar";
import picomatch from "picomatch";
import { expandPath } from "../../config/home.ts";
import { codeOf, ElError } from "../../core/errors.ts";
import { safeName } from "../../core/safe-text.ts";

export type Change = "create" | "modify" | "delete";

export interface Observer {
  /** `existing` is true for what was there at the start. */
  onChange(change: Change, path: string, stats: Stats | undefined, existing: boolean): void;
  /** Any stir near the paths, with none of chokidar's throttling. */
  onStir?(): void;
  onReady(): void;
}

/** Each takes one of the OS's watches. */
const MAX_FILES = 20_000;
/** `**` does not go into these. A dependency's files are a stranger's. */
const SKIPPED = ["node_modules", ".git"];

interface Target {
  /** An existing folder, as the caller spelled it. */
  anchor: string;
  /** A test for each step below the anchor; undefined stands for `**`. */
  steps: (((step: string) => boolean) | undefined)[];
}

function toTarget(pattern: string, root: string, literal: boolean): Target {
  const isGlob =
    !literal && !existsSync(expandPath(pattern, root)) && picomatch.scan(pattern).isGlob;
  const { base, glob } = isGlob
    ? picomatch.scan(pattern, { unescape: true })
    : { base: pattern, glob: "" };
  const fixed = expandPath(base, root);
  // From above, so that the folder may be removed and made again.
  let anchor =
    fixed.startsWith(root + sep) || (isGlob && fixed === root)
      ? root
      : dirname(isGlob ? fixed : dirname(fixed));
  while (!existsSync(anchor)) anchor = dirname(anchor);
  const exact = relative(anchor, fixed).split(sep).filter(Boolean);
  const inside =
    !isGlob && !literal && statSync(fixed, { throwIfNoEntry: false })?.isDirectory()
      ? ["**"]
      : glob.split("/").filter(Boolean);
  if (inside.some((step) => step.split("{").length !== step.split("}").length)) {
    throw new ElError(
      "bad_request",
      `${safeName(pattern)} has a slash inside braces. Give each path by itself, in paths.`,
    );
  }
  const steps = [
    ...exact.map((step) => (each: string) => each === step),
    ...inside.map((step) => (step === "**" ? undefined : picomatch(step, { dot: true }))),
  ];
  return { anchor, steps };
}

/** Whether a path is one that the steps name, is on the way to one, or neither. */
function follow(steps: Target["steps"], path: string[]): "is" | "leads" | undefined {
  const [first, ...rest] = path;
  if (first === undefined) return steps.every((step) => !step) ? "is" : "leads";
  if (steps.length === 0) return undefined;
  if (steps[0]) return steps[0](first) ? follow(steps.slice(1), rest) : undefined;
  const ways = [
    follow(steps.slice(1), path),
    SKIPPED.includes(first) ? undefined : follow(steps, rest),
  ];
  return ways.includes("is") ? "is" : ways.find(Boolean);
}

const CHANGES: Record<string, Change> = {
  add: "create",
  addDir: "create",
  change: "modify",
  unlink: "delete",
  unlinkDir: "delete",
};

/** Reports changes to paths or globs until the signal aborts. Only what they name, and the folders on the way, are watched. */
export async function observe(
  patterns: string[],
  root: string,
  observer: Observer,
  signal: AbortSignal,
  literal = false,
): Promise<undefined> {
  const targets = patterns.map((pattern) => toTarget(pattern, root, literal));
  const anchors = [...new Set(targets.map(({ anchor }) => anchor))];
  let unready = anchors.length;
  let files = 0;
  const failure = new AbortController();
  const watchers = anchors.map((anchor) => {
    const real = realpathSync(anchor);
    const own = targets.filter((target) => target.anchor === anchor);
    const standing = (path: string): ReturnType<typeof follow>[] =>
      own.map(({ steps }) => follow(steps, relative(real, path).split(sep).filter(Boolean)));
    const ignored = (path: string, stats?: Stats): boolean =>
      !standing(path).some((each) => each === "is" || (each && !stats?.isFile()));
    let existing = true;
    return watch(real, { ignored, alwaysStat: true, ignorePermissionErrors: true, atomic: true })
      .on("all", (event, path, stats) => {
        const change = CHANGES[event];
        files += change === "create" ? 1 : change === "delete" ? -1 : 0;
        if (files > MAX_FILES)
          failure.abort(
            new ElError("too_large", `That is over ${MAX_FILES} files. Give a narrower glob.`),
          );
        if (change && standing(path).includes("is"))
          observer.onChange(change, join(anchor, relative(real, path)), stats, existing);
      })
      .on("raw", () => observer.onStir?.())
      .on("error", (error) => {
        if (["ENOSPC", "EMFILE"].includes(codeOf(error) ?? "")) {
          failure.abort(
            new ElError(
              "too_large",
              "The system allows no more file watches. Give a narrower glob, or raise its limit.",
            ),
          );
        } else if (codeOf(error) !== "ELOOP") failure.abort(error);
      })
      .on("ready", () => {
        existing = false;
        // chokidar says so just before it watches the folder itself.
        if (--unready === 0) setTimeout(() => signal.aborted || observer.onReady(), 10);
      });
  });
  const end = AbortSignal.any([signal, failure.signal]);
  if (!end.aborted) await once(end, "abort");
  await Promise.all(watchers.map((watcher) => watcher.close()));
  failure.signal.throwIfAborted();
  return undefined;
}
