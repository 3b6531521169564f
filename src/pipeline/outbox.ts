import { randomUUID } from "node:crypto";
import type { RawRequest } from "../core/request.ts";
import { safeName } from "../core/safe-text.ts";
import type { Emission } from "../core/source-context.ts";
import type { JournalRecord, WritableJournal } from "../core/storage.ts";
import type { Store } from "../store/store.ts";

type SharedRequest = RawRequest & { about: string };

export interface RelayMessage extends Omit<RawRequest, "body" | "rememberMs"> {
  id: string;
  source: string;
  about: string;
  /** In base64. */
  body: string;
}

const STREAM = "parcels";

/**
 * What waits to go to the team's other machines. A request is added in the commit that accepts it,
 * so its 2xx covers the relay too.
 */
export class Outbox {
  readonly #journal: WritableJournal;
  readonly #now: () => number;

  constructor({ journal, now }: Pick<Store, "journal" | "now">) {
    this.#journal = journal("el:outbox");
    this.#now = now;
  }

  add(source: string, { id: given, rememberMs, body, ...rest }: SharedRequest): void {
    // An id that is remembered only briefly may come again as news, so the relay must not drop it.
    const id = given && rememberMs ? `${given}:${this.#now()}` : (given ?? randomUUID());
    const message: RelayMessage = {
      ...rest,
      id,
      source,
      body: Buffer.from(body).toString("base64"),
    };
    this.#journal.append(STREAM, message);
  }

  oldest(limit: number): JournalRecord<RelayMessage>[] {
    return this.#journal.read(STREAM, 0, limit);
  }

  size(): number {
    return this.#journal.streams()[0]?.count ?? 0;
  }

  /** Runs inside a commit. */
  removeUpTo(id: number): void {
    this.#journal.prune({ id });
  }
}

/** What a relay emits for a delivery, in place of what the source would make of it. */
export function passOnToTeam(request: SharedRequest): Emission {
  return (tx) => {
    tx.share(request);
    return {
      kind: "relayed",
      title: `A delivery about ${safeName(request.about)}`,
      ignored: "this is a relay, which passes it on to the team",
    };
  };
}
