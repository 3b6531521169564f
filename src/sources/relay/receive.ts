import type { JsMsg } from "@nats-io/jetstream";
import { codeOf, ElError } from "../../core/errors.ts";
import { safeName } from "../../core/safe-text.ts";
import type { Source } from "../../core/source.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { DAY } from "../../core/time.ts";
import type { Link } from "./link.ts";
import { MACHINE_HEADER, MAX_PARTS, PART_HEADER, unpack } from "./wire.ts";

export interface Subscription {
  source: Source;
  /** That source's. */
  ctx: SourceContext;
  about: string;
  subject: string;
}

/** Stores a part, and returns the whole once it has them all. */
function assemble({ ctx }: Link, message: JsMsg, part: string): Promise<Buffer | undefined> {
  const [whole, index, count] = part.split("/");
  if (!(Number(index) < Number(count) && Number(count) <= MAX_PARTS))
    throw new ElError("bad_request", "it has too many parts");
  const prefix = `part:${message.subject}:${whole}:`;
  return ctx.update((tx) => {
    tx.set(prefix + index?.padStart(3, "0"), Buffer.from(message.data).toString("base64"), DAY);
    const parts = tx.list<string>(prefix);
    return parts.length === Number(count)
      ? Buffer.concat(parts.map((each) => Buffer.from(each, "base64")))
      : undefined;
  });
}

/** Hands a message to its source. True once it is on this machine's disk, as an event or as the reason why it is none. */
export async function receiveMessage(
  link: Link,
  { source, ctx, about }: Subscription,
  message: JsMsg,
): Promise<boolean> {
  if (message.headers?.get(MACHINE_HEADER) === link.machine) return true;
  try {
    const part = message.headers?.get(PART_HEADER);
    const bytes = part ? await assemble(link, message, part) : message.data;
    if (!bytes) return true;
    const parcel = unpack(bytes);
    // NATS lets a sender publish by subject, so the subject is what decides whose message this is.
    if (parcel.source !== source.name || parcel.about !== about)
      throw new ElError("forbidden", "it is not what its subject says");
    await source.relayed?.({ ...parcel, body: Buffer.from(parcel.body, "base64") }, ctx);
    return true;
  } catch (error) {
    if (codeOf(error) === "store_unavailable") return false;
    // Any other error's words may be the sender's.
    const ignored = error instanceof ElError ? error.message : "it is not a message of el's";
    const refused = {
      kind: "relayed",
      key: `${message.info.timestampNanos}:${message.seq}`,
      title: `A relayed message about ${safeName(about)}`,
      ignored,
    };
    return link.ctx.emit(refused).then(
      () => true,
      () => false,
    );
  }
}
