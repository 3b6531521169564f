import type { Port } from "../core/route.ts";
import { servePorts } from "../host/ports.ts";
import { contendForRoles } from "../host/roles.ts";
import type { El } from "./open-el.ts";

/**
 * Has a long-running process do its share: it hosts or stands by, and opens the sources' own ports.
 * Returns the holder's name in the records of those that it opened for built-in sources.
 */
export async function startServing(
  el: El,
  { hasSession }: { hasSession: boolean },
): Promise<string | undefined> {
  const { sources, lifetime } = el;
  await contendForRoles(el, async () => (await import("./local-app.ts")).createLocalApp(el));
  const isForSession = ({ perSession }: Port): boolean => hasSession && perSession === true;
  // The other ports of a user's source are opened by its owner.
  await servePorts(el, sources.userSources, isForSession, lifetime.signal);
  return servePorts(el, sources.builtIn, (port) => !port.perSession || hasSession, lifetime.signal);
}
