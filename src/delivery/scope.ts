import { channelsOf, type Scope, type Session } from "../core/session.ts";
import type { Store } from "../store/store.ts";
import { Checkout } from "./checkout.ts";
import type { Candidate } from "./choose.ts";

const MAX_CHECKOUTS = 200;
const checkouts = new Map<string, Checkout>();

export function checkoutOf(dir: string): Checkout {
  let checkout = checkouts.get(dir);
  if (!checkout) {
    if (checkouts.size >= MAX_CHECKOUTS) checkouts.clear();
    checkout = new Checkout(dir);
    checkouts.set(dir, checkout);
  }
  return checkout;
}

/** What a session works on at this moment: its checkout, under whatever `set_filter` set. */
export function scopeOf(session: Session): Scope {
  const { dir, override } = session;
  const channels = channelsOf(session);
  const own = checkoutOf(dir).scope();
  const repo = override.repo?.toLowerCase();
  // The checkout's branch says nothing about another repository.
  const elsewhere = repo !== undefined && !own.remotes.some((remote) => remote.repo === repo);
  const remotes = repo ? [{ repo }] : own.remotes;
  if (override.branch || elsewhere) return { remotes, branch: override.branch, channels };
  return { ...own, remotes, channels };
}

/** Read afresh for each commit. */
export function candidatesOf(store: Store): Candidate[] {
  return store.once("candidates", () => readCandidates(store));
}

function readCandidates(store: Store): Candidate[] {
  return store.sessions.all().map((session) => {
    let scope: Scope | undefined;
    return {
      session,
      // Only a repository's event needs to look at the checkout.
      get scope() {
        scope ??= scopeOf(session);
        return scope;
      },
      hasBranch: (branch) => checkoutOf(session.dir).hasBranch(branch),
    };
  });
}

export function describeScope({ remotes, branch, sha, channels }: Scope): string {
  const repos = [...new Set(remotes.map((remote) => remote.repo))].join(", ");
  const head = branch ? ` on ${branch}` : sha ? ` at ${sha.slice(0, 7)}` : "";
  const joined = channels.length > 0 ? `; channels ${channels.join(", ")}` : "";
  return `${repos ? repos + head : "catch-all (no code-host remote)"}${joined}`;
}
