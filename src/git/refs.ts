// The head and the branches come from git's files, so a switch of branch is known at once however
// slow git is. Only a repository that keeps its refs in a reftable has to be asked.
import { dirname, join, resolve } from "node:path";
import { type GitPlace, runGit } from "./run-git.ts";
import type { TrackedFiles } from "./tracked-files.ts";

export interface GitDirs {
  /** This worktree's own. It has HEAD. */
  own: string;
  /** Shared by all worktrees. It has the config and the refs. */
  common: string;
}

export interface Refs {
  branch?: string;
  /** The commit of a detached head. */
  sha?: string;
  /** The local branches, sorted. */
  branches: string[];
}

const HEADS = "refs/heads/";

/** Undefined for a folder that is in no repository. */
export async function findGitDirs(files: TrackedFiles, dir: string): Promise<GitDirs | undefined> {
  const dotGit = join(dir, ".git");
  const found = await files.find(dotGit);
  if (!found) return dir === dirname(dir) ? undefined : findGitDirs(files, dirname(dir));
  if (found.isDirectory()) return { own: dotGit, common: dotGit };
  const own = resolve(dir, (await files.read(dotGit))?.replace(/^gitdir:\s*/, "") ?? ".git");
  return { own, common: resolve(own, (await files.read(join(own, "commondir"))) ?? ".") };
}

export async function readRefs(files: TrackedFiles, dirs: GitDirs, place: GitPlace): Promise<Refs> {
  const usesReftable = (await files.read(join(dirs.common, "reftable/tables.list"))) !== undefined;
  const [head = "", branches] = await Promise.all(
    usesReftable
      ? [reftableHead(files, dirs, place), reftableBranches(place)]
      : [files.read(join(dirs.own, "HEAD")), fileBranches(files, dirs)],
  );
  const ref = head.startsWith("ref: ") ? head.slice("ref: ".length) : await rebasedRef(files, dirs);
  if (ref?.startsWith(HEADS)) return { branch: ref.slice(HEADS.length), branches };
  return { sha: /^[0-9a-f]{40,64}$/.exec(head)?.[0], branches };
}

/** A rebase detaches the head, but the session still works on that branch. */
async function rebasedRef(files: TrackedFiles, { own }: GitDirs): Promise<string | undefined> {
  return (
    (await files.read(join(own, "rebase-merge/head-name"))) ??
    files.read(join(own, "rebase-apply/head-name"))
  );
}

async function fileBranches(files: TrackedFiles, { common }: GitDirs): Promise<string[]> {
  const looseUnder = async (prefix: string): Promise<string[]> => {
    const entries = await files.list(join(common, HEADS, prefix));
    const names = entries.map((entry) =>
      entry.isDirectory() ? looseUnder(`${prefix}${entry.name}/`) : prefix + entry.name,
    );
    return (await Promise.all(names)).flat().filter((name) => !name.endsWith(".lock"));
  };
  // Loose ones first: git packs a ref before it deletes the loose file.
  const loose = await looseUnder("");
  const packed = (await files.read(join(common, "packed-refs")))?.match(/(?<= refs\/heads\/).+/g);
  return [...new Set([...loose, ...(packed ?? [])])].sort();
}

/** In the form that the file HEAD would have. */
async function reftableHead(files: TrackedFiles, dirs: GitDirs, place: GitPlace): Promise<string> {
  await files.stamp(join(dirs.own, "reftable/tables.list"));
  const ref = await runGit(place, ["symbolic-ref", "-q", "HEAD"]);
  return ref ? `ref: ${ref}` : runGit(place, ["rev-parse", "HEAD"]);
}

async function reftableBranches(place: GitPlace): Promise<string[]> {
  const names = await runGit(place, ["for-each-ref", "--format=%(refname:strip=2)", HEADS]);
  return names.split("\n").filter(Boolean);
}
