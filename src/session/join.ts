import { filterAlive } from "../cluster/sockets.ts";
import type { Profile, ScopeOverride, Session } from "../core/session.ts";
import type { SessionParts } from "./parts.ts";

/** Adds a session to the store, and offers it what waits. Its socket must be open already. */
export async function join(
  { store, eventLog, home }: Pick<SessionParts, "store" | "eventLog" | "home">,
  id: string,
  profile: Profile,
  override: ScopeOverride,
): Promise<Session> {
  // The host may not have noticed a death yet, and the successor should get the name and watches.
  const others = store.sessions.ids();
  const alive = await filterAlive(home.run, others, (other) => other);
  return eventLog.commit((router) => {
    for (const other of others) if (!alive.includes(other)) router.endSession(other);
    const taken = store.sessions.all().map(({ agent }) => agent);
    store.sessions.add(id, { ...profile, agent: freeName(profile.agent, taken) }, store.now());
    store.sessions.change(id, { override });
    router.routeWaiting();
    return store.sessions.get(id) as Session;
  });
}

function freeName(wanted: string, taken: string[]): string {
  for (let number = 1; ; number++) {
    const name = number === 1 ? wanted : `${wanted}-${number}`;
    if (!taken.includes(name)) return name;
  }
}
