import { JetStreamApiCodes, JetStreamApiError, StorageType } from "@nats-io/jetstream";
import { headers, nanos } from "@nats-io/transport-node";
import { sha256 } from "../../core/compare.ts";
import { DAY, HOUR, MINUTE } from "../../core/time.ts";
import type { RelayMessage } from "../../pipeline/outbox.ts";
import type { Link } from "./link.ts";
import { MACHINE_HEADER, PART_HEADER, pack, subjectOf } from "./wire.ts";

const AT_ONCE = 100;
/** Within NATS's limit on a message, for its headers. */
const HEADER_ROOM = 1024;

/** One that exists is left as its administrator made it. */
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

function send({ js, nats, config, machine }: Link, parcel: RelayMessage): Promise<unknown>[] {
  const parts = pack(parcel, (nats.info?.max_payload ?? 1024 * 1024) - HEADER_ROOM);
  const id = /^[\w:.-]{1,100}$/.test(parcel.id) ? parcel.id : sha256(parcel.id).toString("hex");
  // Two relays pack one delivery differently, so their parts must not be mixed.
  const whole =
    parts.length > 1 ? sha256(Buffer.concat(parts)).toString("hex").slice(0, 32) : undefined;
  return parts.map((part, i) => {
    const own = headers();
    own.set(MACHINE_HEADER, machine);
    if (whole) own.set(PART_HEADER, `${whole}/${i}/${parts.length}`);
    return js.publish(subjectOf(config.stream, parcel.source, parcel.about), part, {
      msgID: whole ? `${whole}:${i}` : id,
      headers: own,
    });
  });
}

/** Sends the outbox in order. A parcel leaves it only when the stream has it; the id makes a second try harmless. */
export async function publishOutbox(link: Link): Promise<void> {
  const { ctx, config, persist } = link;
  const outbox = link.peers.outbox();
  let isReady = !config.publish;
  while (!ctx.signal.aborted) {
    const changed = ctx.nextChange();
    const records = outbox.oldest(AT_ONCE);
    await persist("publish", async () => {
      if (!isReady) await ensureStream(link);
      isReady = !config.publish;
      await Promise.all(records.flatMap(({ value }) => send(link, value)));
      isReady = true;
    });
    const last = records.at(-1);
    if (last && !ctx.signal.aborted) await ctx.update(() => outbox.removeUpTo(last.id));
    else await changed(MINUTE, ctx.signal);
  }
}
