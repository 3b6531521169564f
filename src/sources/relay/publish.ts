import { JetStreamApiCodes, JetStreamApiError, StorageType } from "@nats-io/jetstream";
import { headers, nanos } from "@nats-io/transport-node";
import { sha256 } from "../../core/compare.ts";
import { DAY, HOUR, MINUTE } from "../../core/time.ts";
import type { RelayMessage } from "../../pipeline/outbox.ts";
import type { Link } from "./link.ts";
import { keepTrying } from "./problems.ts";
import { MACHINE_HEADER, PART_HEADER, pack, subjectOf } from "./wire.ts";

const BATCH_SIZE = 100;
/** How much of NATS's limit on a message's size is left for the headers. */
const HEADER_ROOM = 1024;

/** An existing stream is left as its administrator configured it. */
async function ensureStream({ manager, config, nats }: Link): Promise<void> {
  try {
    await manager.streams.info(config.stream);
  } catch (error) {
    if (!(error instanceof JetStreamApiError) || error.code !== JetStreamApiCodes.StreamNotFound)
      throw error;
    await manager.streams.add({
      name: config.stream,
      subjects: [`${config.stream}.>`],
      storage: StorageType.File,
      num_replicas: config.replicas ?? (nats.info?.cluster ? 3 : 1),
      max_age: nanos(config.days * DAY),
      duplicate_window: nanos(HOUR),
    });
  }
}

function publishParts(
  { js, nats, config, machine }: Link,
  message: RelayMessage,
): Promise<unknown>[] {
  const parts = pack(message, (nats.info?.max_payload ?? 1024 * 1024) - HEADER_ROOM);
  const id = /^[\w:.-]{1,100}$/.test(message.id) ? message.id : sha256(message.id).toString("hex");
  // Two relays pack one delivery differently, so their parts must not be mixed.
  const hash =
    parts.length > 1 ? sha256(Buffer.concat(parts)).toString("hex").slice(0, 32) : undefined;
  return parts.map((part, i) => {
    const partHeaders = headers();
    partHeaders.set(MACHINE_HEADER, machine);
    if (hash) partHeaders.set(PART_HEADER, `${hash}/${i}/${parts.length}`);
    return js.publish(subjectOf(config.stream, message.source, message.about), part, {
      msgID: hash ? `${hash}:${i}` : id,
      headers: partHeaders,
    });
  });
}

/**
 * Publishes the outbox in order. A message is removed only once the stream has it, and NATS drops a
 * repeat by its id, so trying again is harmless.
 */
export async function publishOutbox(link: Link): Promise<void> {
  const { ctx, config } = link;
  const outbox = link.peers.outbox();
  // Only a relay may create the stream. It checks for it at the start, and after any failure.
  let mustCheckStream = config.publish;
  while (!ctx.signal.aborted) {
    const changed = ctx.nextChange();
    const records = outbox.oldest(BATCH_SIZE);
    await keepTrying(ctx, "publish", async () => {
      if (mustCheckStream) await ensureStream(link);
      mustCheckStream = config.publish;
      await Promise.all(records.flatMap(({ value }) => publishParts(link, value)));
      mustCheckStream = false;
    });
    const last = records.at(-1);
    if (last && !ctx.signal.aborted) await ctx.update(() => outbox.removeUpTo(last.id));
    else await changed(MINUTE, ctx.signal);
  }
}
