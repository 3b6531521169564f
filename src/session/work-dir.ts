import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, join, sep } from "node:path";

/**
 * Where a session works after its client has gone from `current` to `cwd`. The user's `/cd` always
 * counts. A turn may only be passing through: the model's `cd` into a submodule or a scratch folder
 * must not cut the session off from its own repository.
 */
export function nextWorkDir(current: string, cwd: string, isInTurn: boolean): string {
  // A server in a container does not see the client's paths.
  if (!existsSync(cwd)) return current;
  const [from, to] = [checkoutRoot(current), checkoutRoot(cwd)];
  if (to !== undefined && to === from && existsSync(current)) return current;
  if (!isInTurn || !existsSync(current)) return cwd;
  if (to === undefined) return current;
  const isNested = from !== undefined && to.startsWith(from + sep);
  return isNested && !isLinkedWorktree(to) ? current : to;
}

function checkoutRoot(dir: string): string | undefined {
  if (existsSync(join(dir, ".git"))) return dir;
  return dirname(dir) === dir ? undefined : checkoutRoot(dirname(dir));
}

function isLinkedWorktree(root: string): boolean {
  const link = join(root, ".git");
  return statSync(link).isFile() && /\/worktrees\/[^/]+\s*$/.test(readFileSync(link, "utf8"));
}
