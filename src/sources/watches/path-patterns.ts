// Matches paths one segment at a time, so that a watcher can tell which folders are worth entering.
import { existsSync, statSync } from "node:fs";
import { dirname, relative, sep } from "node:path";
import picomatch from "picomatch";
import { expandPath } from "../../config/home.ts";
import { ElError } from "../../core/errors.ts";
import { safeName } from "../../core/safe-text.ts";

/** `**` does not enter these. A dependency's files are written by third parties. */
const SKIPPED_FOLDERS = ["node_modules", ".git"];

type Segment = "**" | ((name: string) => boolean);

export interface PathPattern {
  /** The existing folder to watch from, as the caller spelled it. */
  baseDir: string;
  /** A test for each level below that folder. */
  segments: Segment[];
}

/** The pattern names the path, or may name something inside it, or neither. */
export type Match = "match" | "ancestor" | "none";

/** A `literal` pattern names one path: it is no glob, and does not include a folder's contents. */
export function parsePattern(pattern: string, root: string, literal: boolean): PathPattern {
  const isGlob =
    !literal && !existsSync(expandPath(pattern, root)) && picomatch.scan(pattern).isGlob;
  const { base, glob } = isGlob
    ? picomatch.scan(pattern, { unescape: true })
    : { base: pattern, glob: "" };
  const fixedPath = expandPath(base, root);
  const baseDir = chooseBaseDir(fixedPath, root, isGlob);
  const isFolder =
    !isGlob && !literal && statSync(fixedPath, { throwIfNoEntry: false })?.isDirectory();
  const globParts = isFolder ? ["**"] : glob.split("/").filter(Boolean);
  if (globParts.some((part) => part.split("{").length !== part.split("}").length))
    throw new ElError(
      "bad_request",
      `${safeName(pattern)} has a slash inside braces. Give each path by itself, in paths.`,
    );
  const segments: Segment[] = [
    ...namesBetween(baseDir, fixedPath).map((fixed) => (name: string) => name === fixed),
    ...globParts.map((part): Segment => (part === "**" ? part : picomatch(part, { dot: true }))),
  ];
  return { baseDir, segments };
}

/** A folder above the one that holds the files, so that theirs may be removed and made again. */
function chooseBaseDir(fixedPath: string, root: string, isGlob: boolean): string {
  const isInRoot = fixedPath.startsWith(root + sep) || (isGlob && fixedPath === root);
  const filesDir = isGlob ? fixedPath : dirname(fixedPath);
  let dir = isInRoot ? root : dirname(filesDir);
  while (!existsSync(dir)) dir = dirname(dir);
  return dir;
}

export function namesBetween(dir: string, path: string): string[] {
  return relative(dir, path).split(sep).filter(Boolean);
}

export function matchSegments(segments: Segment[], names: string[]): Match {
  const [segment, ...laterSegments] = segments;
  const [name, ...laterNames] = names;
  if (name === undefined) return segments.every((each) => each === "**") ? "match" : "ancestor";
  if (segment === undefined) return "none";
  if (segment !== "**") return segment(name) ? matchSegments(laterSegments, laterNames) : "none";
  return bestMatch([
    matchSegments(laterSegments, names),
    SKIPPED_FOLDERS.includes(name) ? "none" : matchSegments(segments, laterNames),
  ]);
}

export function bestMatch(matches: Match[]): Match {
  if (matches.includes("match")) return "match";
  return matches.includes("ancestor") ? "ancestor" : "none";
}
