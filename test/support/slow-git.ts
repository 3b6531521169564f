import { realpathSync, rmSync } from "node:fs";
import { join } from "node:path";

/**
 * Gives a world a git that hangs between `hold` and `release`. The test's own git is not slowed.
 */
export function slowGit(world) {
  const [path, flag] = [join(world.bin, "git"), join(world.home, "git-is-slow")];
  const real = realpathSync(path);
  rmSync(path);
  world.write(
    path,
    `#!/bin/sh\nwhile [ -e ${flag} ]; do sleep 0.05; done\nexec ${real} "$@"\n`,
    0o755,
  );
  return { hold: () => world.write(flag, ""), release: () => rmSync(flag) };
}
