import { setMaxListeners } from "node:events";
import { AckPolicy, DeliverPolicy, JetStreamApiCodes, JetStreamApiError } from "@nats-io/jetstream";
import { nanos } from "@nats-io/transport-node";
import { sha256 } from "../../core/compare.ts";
import type { Audience } from "../../core/event.ts";
import { safeName } from "../../core/safe-text.ts";
import { DAY, SECOND, sleep } from "../../core/time.ts";
import type { Link } from "./link.ts";
import { receiveMessage, type Subscription } from "./receive.ts";
import { subjectOf } from "./wire.ts";

/** How far this machine has read a subject. */
interface Place {
  /** Nothing up to this sequence number of the stream is missing. */
  through: number;
  /** When the stream was made. One made anew starts its numbers again. */
  created: string;
}

const MAX_SUBJECTS = 200;
const CHECK_MS = 30 * SECOND;
/** NATS removes a consumer that has not been read for this long. */
const ABSENCE_MS = 30 * DAY;
/** What a killed host had in hand comes again after this. */
const ACK_WAIT_MS = 5 * SECOND;

/** Reads each subject that the sessions want. NATS before 2.10 filters a consumer by one subject, so each has its own. */
export async function subscribe(link: Link, startedAt: number): Promise<void> {
  const { ctx, peers, config } = link;
  const reading = new Map<string, AbortController>();
  for (let since = startedAt; !ctx.signal.aborted; ) {
    const [changed, now] = [ctx.nextChange(), ctx.now()];
    const all = peers.sources().flatMap((peer) =>
      (peer.source.subscriptions?.(peer.ctx) ?? []).map(
        (about): Subscription => ({
          ...peer,
          about,
          subject: subjectOf(config.stream, peer.source.name, about),
        }),
      ),
    );
    const wanted = new Map(
      [...new Map(all.map((each) => [each.subject, each]))].slice(0, MAX_SUBJECTS),
    );
    for (const [subject, stop] of reading)
      if (!wanted.has(subject) && reading.delete(subject)) stop.abort();
    for (const [subject, subscription] of wanted) {
      if (reading.has(subject)) continue;
      const stop = new AbortController();
      const signal = AbortSignal.any([stop.signal, ctx.signal]);
      const from = since;
      setMaxListeners(0, signal);
      reading.set(subject, stop);
      void link.persist(`read ${subject}`, () => read(link, subscription, from, signal), signal);
    }
    if (ctx.storage.get("reading") !== reading.size)
      await ctx.update((tx) => tx.set("reading", reading.size));
    await changed(CHECK_MS, ctx.signal);
    since = Math.max(now, ctx.now() - SECOND);
    await sleep(SECOND / 4, ctx.signal);
  }
}

async function read(
  link: Link,
  subscription: Subscription,
  since: number,
  signal: AbortSignal,
): Promise<void> {
  const { js, ctx, config, machine } = link;
  const consumer = `${machine}_${sha256(subscription.subject).toString("hex").slice(0, 16)}`;
  await checkPlace(link, subscription, consumer, since);
  await ctx.update((tx) => tx.delete(`problem:read ${subscription.subject}`));
  const key = `place:${subscription.subject}`;
  let taken = 0;
  let inHand = 0;
  let hasFailed = false;
  const messages = await (await js.consumers.get(config.stream, consumer)).consume({
    max_messages: 100,
    expires: 10 * SECOND,
    // Many are in hand at once, so that they share commits. Each is acknowledged only after its own.
    callback(message) {
      inHand++;
      void receiveMessage(link, subscription, message).then((isKept) => {
        if (isKept) message.ack();
        else message.nak(SECOND);
        hasFailed ||= !isKept;
        taken = Math.max(taken, message.seq);
        if (--inHand > 0 || hasFailed) return;
        const saved = ctx.update((tx) => {
          const place = tx.get<Place>(key);
          if (place && taken > place.through) tx.set(key, { ...place, through: taken });
        });
        saved.catch((error) => ctx.log.warn("could not note its place", error));
      });
    },
  });
  try {
    const closed = messages.closed().then((error) => error ?? new Error("its consumer stopped"));
    while (!signal.aborted) {
      const error = await Promise.race([closed, sleep(CHECK_MS, signal)]);
      if (error) throw error;
      if (!signal.aborted) await checkPlace(link, subscription, consumer, since);
    }
  } finally {
    messages.stop();
  }
}

/** Makes the consumer if NATS has none, and reports a gap if the stream no longer reaches back to this machine's place. */
async function checkPlace(
  { manager, config, ctx, peers }: Link,
  { source, about, subject }: Subscription,
  consumer: string,
  since: number,
): Promise<void> {
  const key = `place:${subject}`;
  const known = ctx.storage.get<Place>(key);
  const { state, created } = await manager.streams.info(config.stream);
  const through = known?.created === created ? known.through : 0;
  const start = known
    ? { deliver_policy: DeliverPolicy.StartSequence, opt_start_seq: through + 1 }
    : { deliver_policy: DeliverPolicy.StartTime, opt_start_time: new Date(since).toISOString() };
  const { num_pending, num_ack_pending } = await manager.consumers
    .info(config.stream, consumer)
    .catch((error) => {
      if (
        !(error instanceof JetStreamApiError) ||
        error.code !== JetStreamApiCodes.ConsumerNotFound
      )
        throw error;
      const limits = {
        ack_wait: nanos(ACK_WAIT_MS),
        inactive_threshold: nanos(ABSENCE_MS),
        max_ack_pending: 500,
      };
      return manager.consumers.add(config.stream, {
        durable_name: consumer,
        filter_subject: subject,
        ack_policy: AckPolicy.Explicit,
        ...start,
        ...limits,
      });
    });

  const hasGap =
    known !== undefined && (known.created !== created || state.first_seq > through + 1);
  const place = {
    created,
    through:
      num_pending + num_ack_pending === 0 ? state.last_seq : Math.max(through, state.first_seq - 1),
  };
  if (!hasGap && known?.through === place.through) return;
  const host = peers.codeHosts().find(({ service }) => service.name.toLowerCase() === source.name)
    ?.service.host;
  const to: Audience = host
    ? { type: "repo", host, repo: about, indirect: true }
    : { type: "channel", channel: about, fallbackAgent: false };
  await ctx.emit((tx) => {
    tx.set(key, place);
    const title = `Gap: the relay's history of ${safeName(about)} expired before this machine read it`;
    return hasGap
      ? {
          kind: "gap",
          title,
          text: "Events may have been missed. Look at how things stand now.",
          to,
          debounce: { key: `gap:${about}`, windowMs: SECOND },
        }
      : [];
  });
}
