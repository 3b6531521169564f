import { once } from "node:events";
import { realpathSync, type Stats } from "node:fs";
import { join, relative } from "node:path";
import { watch } from "chokidar";
import { codeOf, ElError } from "../../core/errors.ts";
import {
  bestMatch,
  type Match,
  matchSegments,
  namesBetween,
  parsePattern,
} from "./path-patterns.ts";

export type Change = "create" | "modify" | "delete";

export interface PathListener {
  /** `isInitial` is true for what was there at the start. */
  onChange(change: Change, path: string, stats: Stats | undefined, isInitial: boolean): void;
  /** Any event from the OS near the paths, without chokidar's throttling. */
  onRawEvent?(): void;
  onReady(): void;
}

/** Each file takes one of the OS's watches. */
const MAX_FILES = 20_000;
const TOO_MANY_FILES = `That is over ${MAX_FILES} files. Give a narrower glob.`;
const OUT_OF_WATCHES =
  "The system allows no more file watches. Give a narrower glob, or raise its limit.";

const CHANGES: Record<string, Change> = {
  add: "create",
  addDir: "create",
  change: "modify",
  unlink: "delete",
  unlinkDir: "delete",
};

/**
 * Reports changes to paths or globs until the signal aborts. It watches only what they name, and
 * the folders that lead there.
 */
export async function watchPaths(
  globs: string[],
  root: string,
  listener: PathListener,
  signal: AbortSignal,
  { literal = false } = {},
): Promise<undefined> {
  const patterns = globs.map((glob) => parsePattern(glob, root, literal));
  const baseDirs = [...new Set(patterns.map(({ baseDir }) => baseDir))];
  let stillScanning = baseDirs.length;
  let fileCount = 0;
  const failure = new AbortController();
  const onError = (error: unknown): void => {
    const code = codeOf(error);
    if (code === "ENOSPC" || code === "EMFILE")
      failure.abort(new ElError("too_large", OUT_OF_WATCHES));
    else if (code !== "ELOOP") failure.abort(error);
  };

  const watchers = baseDirs.map((baseDir) => {
    const realDir = realpathSync(baseDir);
    const own = patterns.filter((pattern) => pattern.baseDir === baseDir);
    const matchOf = (path: string): Match =>
      bestMatch(own.map(({ segments }) => matchSegments(segments, namesBetween(realDir, path))));
    const ignored = (path: string, stats?: Stats): boolean => {
      const match = matchOf(path);
      return match === "none" || (match === "ancestor" && stats?.isFile() === true);
    };
    let isInitial = true;
    return watch(realDir, { ignored, alwaysStat: true, ignorePermissionErrors: true, atomic: true })
      .on("all", (event, path, stats) => {
        const change = CHANGES[event];
        if (change === "create") fileCount++;
        if (change === "delete") fileCount--;
        if (fileCount > MAX_FILES) failure.abort(new ElError("too_large", TOO_MANY_FILES));
        if (change && matchOf(path) === "match")
          listener.onChange(change, join(baseDir, relative(realDir, path)), stats, isInitial);
      })
      .on("raw", () => listener.onRawEvent?.())
      .on("error", onError)
      .on("ready", () => {
        isInitial = false;
        // chokidar emits this just before it starts to watch the folder itself.
        if (--stillScanning === 0) setTimeout(() => signal.aborted || listener.onReady(), 10);
      });
  });
  const end = AbortSignal.any([signal, failure.signal]);
  if (!end.aborted) await once(end, "abort");
  await Promise.all(watchers.map((watcher) => watcher.close()));
  failure.signal.throwIfAborted();
  return undefined;
}
