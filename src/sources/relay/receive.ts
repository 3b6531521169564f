import type { JsMsg } from "@nats-io/jetstream";
import { codeOf, ElError } from "../../core/errors.ts";
import { safeName } from "../../core/safe-text.ts";
import { DAY } from "../../core/time.ts";
import type { Link, Subscription } from "./link.ts";
import { MACHINE_HEADER, MAX_PARTS, PART_HEADER, unpack } from "./wire.ts";

/** Stores one part of a split message. Returns the whole message once every part has come. */
function assemble({ ctx }: Link, message: JsMsg, part: string): Promise<Buffer | undefined> {
  const [hash, index, count] = part.split("/");
  if (!(Number(index) < Number(count) && Number(count) <= MAX_PARTS))
    throw new ElError("bad_request", "it has too many parts");
  const prefix = `part:${message.subject}:${hash}:`;
  return ctx.update((tx) => {
    tx.set(prefix + index?.padStart(3, "0"), Buffer.from(message.data).toString("base64"), DAY);
    const parts = tx.list<string>(prefix);
    return parts.length === Number(count)
      ? Buffer.concat(parts.map((each) => Buffer.from(each, "base64")))
      : undefined;
  });
}

/**
 * Hands a message to its source. Returns true once the outcome is on this machine's disk, either as
 * an event or as the reason why the message was ignored.
 */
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
    const relayed = unpack(bytes);
    // NATS grants permissions by subject, so a message must not claim another source or topic.
    if (relayed.source !== source.name || relayed.about !== about)
      throw new ElError("forbidden", "it is not what its subject says");
    await source.relayed?.({ ...relayed, body: Buffer.from(relayed.body, "base64") }, ctx);
    return true;
  } catch (error) {
    if (codeOf(error) === "store_unavailable") return false;
    // Any other error's message may quote the sender, so it is not stored.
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
