import { serveOrStandBy } from "../cluster/election.ts";
import { HOST } from "../cluster/sockets.ts";
import { ownerRole } from "../runtime/owners.ts";
import { runHost } from "./host.ts";
import type { App, HostParts } from "./parts.ts";

/**
 * Has this process become the host, and the owner of each of the user's sources, or else stand by
 * to take over. `createLocalApp` makes what the local listener serves, at its first request.
 */
export async function contendForRoles(
  parts: HostParts,
  createLocalApp: () => Promise<App>,
): Promise<void> {
  const { settings, hostDirectory, sources, lifetime } = parts;
  await serveOrStandBy(
    {
      name: HOST,
      serve: (term, onReady) => runHost(parts, createLocalApp, term, onReady),
      onFilled: (isFilled) => hostDirectory.setConnected(isFilled),
    },
    settings.home,
    lifetime,
  );
  for (const mounted of sources.userSources) {
    const { runOwner } = await import("./owner.ts");
    await serveOrStandBy(
      {
        name: ownerRole(mounted.source.name),
        serve: (term, onReady) => runOwner(parts, mounted, term, onReady),
      },
      settings.home,
      lifetime,
    );
  }
}
