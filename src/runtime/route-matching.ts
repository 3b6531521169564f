import { TrieRouter } from "hono/router/trie-router";
import type { OwnerRecord, RouteRecord } from "./owners.ts";

/** The first of these routes that takes a request. It throws if a path is no valid pattern. */
export function findRoute<R extends RouteRecord>(
  routes: R[],
  method: string,
  path: string,
): R | undefined {
  const router = new TrieRouter<R>();
  for (const route of routes) router.add(route.method.toUpperCase(), route.path, route);
  const [matches] = router.match(method === "HEAD" ? "GET" : method.toUpperCase(), path);
  return matches[0]?.[0];
}

/**
 * Whether a request could match both. Each pattern is tried on the other as if that were a path.
 */
function overlap(a: RouteRecord, b: RouteRecord): boolean {
  const takes = (route: RouteRecord, other: RouteRecord): boolean =>
    findRoute([route], other.method, other.path) !== undefined;
  return (a.method === b.method && a.path === b.path) || takes(a, b) || takes(b, a);
}

/** A warning for each route of a user's source that loses requests to el's own or to another's. */
export function describeClashes(builtIn: RouteRecord[], liveOwners: OwnerRecord[]): string[] {
  const earlier = builtIn.map((route) => ({ route, holder: "el's own" }));
  return liveOwners.flatMap(({ name, routes }) => {
    const clashes = routes.flatMap((route) => {
      const winner = earlier.find((each) => overlap(each.route, route));
      if (!winner) return [];
      return (
        `The route ${route.method} ${route.path} of the source ${name} clashes with ` +
        `${winner.holder} ${winner.route.path}, which gets those requests. Choose another path.`
      );
    });
    earlier.push(...routes.map((route) => ({ route, holder: `the source ${name}'s` })));
    return clashes;
  });
}
