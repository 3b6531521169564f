// What waits to go to other machines. It is written in the commit that accepts it, so a 2xx covers it too.
import { randomUUID } from "node:crypto";
import type { Config } from "../config/schema.ts";
import { safeName } from "../core/safe-text.ts";
import { channelsOf } from "../core/session.ts";
import type { Emission, JournalRecord, RawRequest, SourceContext } from "../core/source.ts";
import type { Store } from "../store/store.ts";
import type { Hub } from "./hub.ts";

export interface RelayMessage extends Omit<RawRequest, "body" | "rememberMs"> {
  id: string;
  source: string;
  about: string;
  /** In base64. */
  body: string;
}

export interface Outbox {
  /** The oldest ones. */
  peek(limit: number): JournalRecord<RelayMessage>[];
  size(): number;
  /** Removes all up to this id. */
  sent(id: number): Promise<unknown>;
}

const SPACE = "el:outbox";
const STREAM = "parcels";

export function addToOutbox(
  store: Store,
  source: string,
  { id: given, rememberMs, body, ...rest }: RawRequest & { about: string },
): void {
  // An id that counts only for a while has done its work here. Further on, the same one may well be news.
  const id = given && rememberMs ? `${given}:${store.now()}` : (given ?? randomUUID());
  store.journal(SPACE).append(STREAM, {
    ...rest,
    id,
    source,
    body: Buffer.from(body).toString("base64"),
  } satisfies RelayMessage);
}

/** What a relay does with a delivery, in place of reading it. */
export function passOn(request: RawRequest & { about: string }): Emission {
  return (tx) => {
    tx.share(request);
    return {
      kind: "relayed",
      title: `A delivery about ${safeName(request.about)}`,
      ignored: "this is a relay, which passes it on to the team",
    };
  };
}

export function outboxOf({ store }: Hub): Outbox {
  const journal = store.journal(SPACE);
  return {
    peek: (limit) => journal.read(STREAM, 0, limit),
    size: () => journal.streams()[0]?.count ?? 0,
    sent: (id) => store.write(() => journal.prune({ id })),
  };
}

/** The channels that span machines: those that the config or a running session has joined. */
export function channelsInUse({ routing }: Config, ctx: SourceContext): string[] {
  return [...routing.channels, ...ctx.sessions().flatMap(({ session }) => channelsOf(session))];
}
