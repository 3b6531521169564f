import { z } from "zod";
import { expandPath } from "../../../config/home.ts";
import { ElError } from "../../../core/errors.ts";
import { safeName } from "../../../core/safe-text.ts";
import { WATCH_ARGS } from "../arguments.ts";
import { defineKind, type KindContext } from "../kind.ts";
import { type Change, type PathListener, watchPaths } from "../watch-paths.ts";

export const FILE_WINDOW_MS = 50;
const ALL: Change[] = ["create", "modify", "delete"];

/** Up to this many paths are stored, so that a deletion is noticed after a pause. */
const MAX_REMEMBERED = 1000;

/** The watch's stored state: which paths existed, and when. */
interface Snapshot {
  at: number;
  paths: string[];
}

interface FileFilter {
  events?: Change[];
  shouldReport?(): boolean;
}

export function watchFiles(
  patterns: string[],
  root: string,
  watching: KindContext,
  { events = ALL, shouldReport = () => true }: FileFilter,
): Promise<undefined> {
  // A one-off watch for a creation or a deletion also ends if that has happened already.
  const awaited = !watching.persistent && events.length === 1 ? events[0] : undefined;
  const last = (watching.state as Snapshot | undefined) ?? { at: watching.startedAt, paths: [] };
  const present = new Set<string>();
  const takeSnapshot = (): void => {
    const paths = [...present].slice(0, MAX_REMEMBERED);
    watching.state = { at: Date.now(), paths } satisfies Snapshot;
  };
  const report = (change: Change, path: string): void => {
    takeSnapshot();
    if (!events.includes(change) || !shouldReport()) return;
    const detail = `${change} event detected on ${safeName(path, 300)}`;
    watching.found(detail, [`${change} ${path}`], { path });
  };
  const listener: PathListener = {
    onChange(change, path, stats, isInitial) {
      if (change === "delete") present.delete(path);
      else present.add(path);
      if (!isInitial) {
        report(change, path);
      } else if (awaited === "create") {
        watching.found(`${safeName(path, 300)} already exists`, [], { path });
      } else if (watching.resumed && stats?.isFile() && stats.mtimeMs > last.at) {
        // It changed while no session was watching.
        const isNew = stats.birthtimeMs > last.at && events.includes("create");
        report(isNew ? "create" : "modify", path);
      }
    },
    onReady() {
      for (const path of last.paths) if (!present.has(path)) report("delete", path);
      takeSnapshot();
      if (awaited === "delete" && present.size === 0 && last.paths.length === 0)
        watching.found(`${safeName(patterns.join(", "), 300)} already absent`);
      watching.ready();
    },
  };
  return watchPaths(patterns, root, listener, watching.signal);
}

export const file = defineKind({
  args: z.object({
    path: WATCH_ARGS.path.optional(),
    paths: WATCH_ARGS.paths.default([]),
    root: WATCH_ARGS.root.default("."),
    event: WATCH_ARGS.event.default(ALL),
  }),
  persistent: "allowed",
  windowMs: FILE_WINDOW_MS,
  describe: ({ path, paths, event }) =>
    `${event.join(" or ")} of ${safeName([path ?? [], paths].flat().join(", "), 200)}`,
  run({ path, paths, root, event }, watching) {
    const patterns = [path ?? [], paths].flat();
    if (patterns.length === 0)
      throw new ElError("bad_request", "A file watch needs path, or paths.");
    return watchFiles(patterns, expandPath(root, watching.dir), watching, { events: event });
  },
});
