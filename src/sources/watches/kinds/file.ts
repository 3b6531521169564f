import { z } from "zod";
import { expandPath } from "../../../config/home.ts";
import { ElError } from "../../../core/errors.ts";
import { safeName } from "../../../core/safe-text.ts";
import { WATCH } from "../arguments.ts";
import { defineKind, type Watching } from "../kind.ts";
import { type Change, observe } from "../observe.ts";

export const FILE_WINDOW_MS = 50;
const ALL: Change[] = ["create", "modify", "delete"];

/** So many paths are stored, by which a deletion during a pause is noticed. */
const MAX_REMEMBERED = 1000;

interface Seen {
  at: number;
  paths: string[];
}

export function watchFiles(
  patterns: string[],
  root: string,
  watching: Watching,
  events: Change[] = ALL,
  counts: () => boolean = () => true,
): Promise<undefined> {
  const awaited = !watching.persistent && events.length === 1 ? events[0] : undefined;
  const last = (watching.state as Seen | undefined) ?? { at: watching.startedAt, paths: [] };
  const lastLook = last.at;
  const present = new Set<string>();
  const note = (): void => {
    watching.state = {
      at: Date.now(),
      paths: [...present].slice(0, MAX_REMEMBERED),
    } satisfies Seen;
  };
  const report = (change: Change, path: string): void => {
    note();
    if (events.includes(change) && counts())
      watching.found(`${change} event detected on ${safeName(path, 300)}`, [`${change} ${path}`], {
        path,
      });
  };
  return observe(
    patterns,
    root,
    {
      onChange(change, path, stats, existing) {
        if (change === "delete") present.delete(path);
        else present.add(path);
        if (!existing) report(change, path);
        else if (awaited === "create")
          watching.found(`${safeName(path, 300)} already exists`, [], { path });
        // What changed while no session was watching.
        else if (watching.resumed && stats?.isFile() && stats.mtimeMs > lastLook) {
          report(
            stats.birthtimeMs > lastLook && events.includes("create") ? "create" : "modify",
            path,
          );
        }
      },
      onReady() {
        for (const path of last.paths) if (!present.has(path)) report("delete", path);
        note();
        if (awaited === "delete" && present.size === 0 && last.paths.length === 0)
          watching.found(`${safeName(patterns.join(", "), 300)} already absent`);
        watching.ready();
      },
    },
    watching.signal,
  );
}

export const file = defineKind({
  args: z.object({
    path: WATCH.path.optional(),
    paths: WATCH.paths.default([]),
    root: WATCH.root.default("."),
    event: WATCH.event.default(ALL),
  }),
  persistent: "allowed",
  windowMs: FILE_WINDOW_MS,
  describe: ({ path, paths, event }) =>
    `${event.join(" or ")} of ${safeName([path ?? [], paths].flat().join(", "), 200)}`,
  run({ path, paths, root, event }, watching) {
    const patterns = [path ?? [], paths].flat();
    if (patterns.length === 0)
      throw new ElError("bad_request", "A file watch needs path, or paths.");
    return watchFiles(patterns, expandPath(root, watching.dir), watching, event);
  },
});
