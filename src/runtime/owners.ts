// A user's source may be known to one process only, and that need not be the host. So each has an
// election of its own. The winner records itself here, and others reach it through its socket.
import { filterAlive, socketPath } from "../cluster/sockets.ts";
import { sha256 } from "../core/compare.ts";
import type { LocalRoute } from "../core/route.ts";
import { DAY } from "../core/time.ts";
import type { Commit } from "../pipeline/router.ts";
import type { Entries, Space } from "../store/entries.ts";

export type RouteRecord = Pick<LocalRoute, "method" | "path" | "ownerOnly">;

/** An owner of el 0.1 records only `name` and `routes`, and takes nothing but their requests. */
export interface OwnerRecord {
  name: string;
  routes: RouteRecord[];
  localRoutes?: RouteRecord[];
  since?: number;
  /** Proves that a call comes from one of el's processes, and not from a sender through them. */
  token?: string;
}

/** While a record outlives its owner, the source's routes answer 503 and not 404. */
const RECORD_MS = 90 * DAY;

/** The name of the election and of the socket. A hash keeps the socket's path short. */
export function ownerRole(source: string): string {
  return `src_${sha256(source).toString("hex").slice(0, 10)}`;
}

export class Owners {
  readonly #space: Space;
  readonly #commit: Commit;
  readonly #runDir: string;

  constructor(entries: Entries, commit: Commit, runDir: string) {
    this.#space = entries.space("el:guests");
    this.#commit = commit;
    this.#runDir = runDir;
  }

  save(record: OwnerRecord): Promise<void> {
    return this.#commit(() => this.#space.set(record.name, record, RECORD_MS));
  }

  get(source: string): OwnerRecord | undefined {
    return this.#space.get(source);
  }

  /** Dead owners too. The longest-serving comes first, and wins a clash of routes. */
  all(): OwnerRecord[] {
    return this.#space.list<OwnerRecord>("").sort((a, b) => (a.since ?? 0) - (b.since ?? 0));
  }

  alive(records: OwnerRecord[] = this.all()): Promise<OwnerRecord[]> {
    return filterAlive(this.#runDir, records, ({ name }) => ownerRole(name));
  }

  socketOf(source: string): string {
    return socketPath(this.#runDir, ownerRole(source));
  }
}
