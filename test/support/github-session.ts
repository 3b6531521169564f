import { createWorld } from "./world.ts";

/**
 * An el in this process, with one session: in a checkout of acme/app if `branch` is given, and else
 * a catch-all. The other options are those of `createWorld`.
 */
export async function startSession({ branch = undefined, profile = {}, ...options } = {}) {
  const world = await createWorld(options);
  const dir = branch && world.checkout(undefined, branch);
  const session = await world.inProcessSession({ dir, profile });
  // This waits until el knows whether it has a token, on which its answers to deliveries depend.
  await session.call("status");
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
