// This machine's durable consumer of a subject, and its stored position in the stream.
import {
  AckPolicy,
  type ConsumerConfig,
  type ConsumerInfo,
  DeliverPolicy,
  JetStreamApiCodes,
  JetStreamApiError,
} from "@nats-io/jetstream";
import { nanos } from "@nats-io/transport-node";
import { sha256 } from "../../core/compare.ts";
import type { Audience, EventDraft } from "../../core/event.ts";
import { safeName } from "../../core/safe-text.ts";
import type { Transaction } from "../../core/storage.ts";
import { DAY, SECOND } from "../../core/time.ts";
import type { Link, Subscription } from "./link.ts";

/** How far this machine has read a subject. */
interface Position {
  /** Nothing up to this sequence number of the stream is missing. */
  through: number;
  /** When the stream was created. A recreated stream starts its numbers again. */
  created: string;
}

/** NATS removes a consumer that has not been read for this long. */
const INACTIVE_MS = 30 * DAY;
/** Messages that a killed host had not acknowledged are delivered again after this long. */
const ACK_WAIT_MS = 5 * SECOND;

const positionKey = (subject: string): string => `place:${subject}`;

export function consumerName({ machine }: Link, subject: string): string {
  return `${machine}_${sha256(subject).toString("hex").slice(0, 16)}`;
}

export function advancePosition(tx: Transaction, subject: string, through: number): void {
  const position = tx.get<Position>(positionKey(subject));
  if (position && through > position.through)
    tx.set(positionKey(subject), { ...position, through });
}

/**
 * Creates the consumer if NATS has none, and updates the stored position. Emits a gap event if the
 * stream has dropped messages beyond that position.
 */
export async function syncConsumer(
  link: Link,
  subscription: Subscription,
  since: number,
): Promise<void> {
  const { manager, config, ctx } = link;
  const { subject } = subscription;
  const known = ctx.storage.get<Position>(positionKey(subject));
  const { state, created } = await manager.streams.info(config.stream);
  const through = known?.created === created ? known.through : 0;
  const start = known
    ? { deliver_policy: DeliverPolicy.StartSequence, opt_start_seq: through + 1 }
    : { deliver_policy: DeliverPolicy.StartTime, opt_start_time: new Date(since).toISOString() };
  const { num_pending, num_ack_pending } = await ensureConsumer(link, subject, start);

  const hasGap =
    known !== undefined && (known.created !== created || state.first_seq > through + 1);
  const isCaughtUp = num_pending + num_ack_pending === 0;
  const position: Position = {
    created,
    through: isCaughtUp ? state.last_seq : Math.max(through, state.first_seq - 1),
  };
  if (!hasGap && known?.through === position.through) return;
  await ctx.emit((tx) => {
    tx.set(positionKey(subject), position);
    return hasGap ? gapEvent(subscription) : [];
  });
}

async function ensureConsumer(
  link: Link,
  subject: string,
  start: Partial<ConsumerConfig>,
): Promise<ConsumerInfo> {
  const { manager, config } = link;
  const name = consumerName(link, subject);
  try {
    return await manager.consumers.info(config.stream, name);
  } catch (error) {
    if (!(error instanceof JetStreamApiError) || error.code !== JetStreamApiCodes.ConsumerNotFound)
      throw error;
    return manager.consumers.add(config.stream, {
      ...start,
      durable_name: name,
      filter_subject: subject,
      ack_policy: AckPolicy.Explicit,
      ack_wait: nanos(ACK_WAIT_MS),
      inactive_threshold: nanos(INACTIVE_MS),
      max_ack_pending: 500,
    });
  }
}

function gapEvent({ source, ctx, about }: Subscription): EventDraft {
  const host = source.codeHost?.(ctx).service.host;
  const to: Audience = host
    ? { type: "repo", host, repo: about, indirect: true }
    : { type: "channel", channel: about, fallbackAgent: false };
  return {
    kind: "gap",
    title: `Gap: the relay's history of ${safeName(about)} expired before this machine read it`,
    text: "Events may have been missed. Look at how things stand now.",
    to,
    debounce: { key: `gap:${about}`, windowMs: SECOND },
  };
}
