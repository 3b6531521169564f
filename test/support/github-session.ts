import { mkdirSync, mkdtempSync } from "node:fs";
import { join } from "node:path";
import { createWorld } from "./world.ts";

/** A checkout with no commit. It is written directly, which saves running git three times. */
export function emptyCheckout(world, branch = "main", remote = "https://github.com/acme/app.git") {
  const dir = mkdtempSync(join(world.home, "repo-"));
  world.write(join(dir, ".git/HEAD"), `ref: refs/heads/${branch}\n`);
  world.write(join(dir, ".git/config"), `[remote "origin"]\n\turl = ${remote}\n`);
  for (const folder of ["objects", "refs"]) mkdirSync(join(dir, ".git", folder));
  return dir;
}

/**
 * An el in this process, with one session: in a checkout of acme/app if `branch` is given, and else
 * a catch-all. The other options are those of `createWorld`.
 */
export async function startSession({ branch = undefined, profile = {}, ...options } = {}) {
  const world = await createWorld(options);
  const dir = branch && emptyCheckout(world, branch);
  const session = await world.inProcessSession({ dir, profile });
  // This waits until el knows whether it has a token, on which its answers to deliveries depend.
  await Promise.all(session.el.codeHosts().map(({ service }) => service.hasToken()));
  return {
    world,
    session,
    /** Posts a delivery, and returns the state that the answer gives. */
    stateOf: async (delivery) => (await world.post(...delivery)).state,
    /** Posts a delivery, and returns the next push. */
    async pushFor(delivery) {
      await world.post(...delivery);
      return session.next();
    },
    /** Posts a delivery, waits until it is ignored, and returns the reason. */
    whyIgnored: async (delivery) =>
      world.reaches((await world.post(...delivery)).event_id, "ignored"),
  };
}

/** The same with a session that is routed nothing, so that events stay `ready`. */
export const startHost = (options = {}) =>
  startSession({ ...options, profile: { headless: true } });
