import { setMaxListeners } from "node:events";
import { SECOND, sleep } from "../../core/time.ts";
import { advancePosition, consumerName, syncConsumer } from "./consumer.ts";
import type { Link, Subscription } from "./link.ts";
import { clearProblem, keepTrying } from "./problems.ts";
import { receiveMessage } from "./receive.ts";
import { subjectOf } from "./wire.ts";

const MAX_SUBJECTS = 200;
const RECHECK_MS = 30 * SECOND;

/**
 * Reads each subject that the sessions want, starting and stopping as that changes. Each subject
 * has its own consumer, since NATS before 2.10 can filter a consumer by only one.
 */
export async function subscribe(link: Link, startedAt: number): Promise<void> {
  const { ctx } = link;
  const readers = new Map<string, AbortController>();
  let since = startedAt;
  while (!ctx.signal.aborted) {
    const changed = ctx.nextChange();
    const checkedAt = ctx.now();
    const wanted = wantedSubscriptions(link);
    for (const [subject, reader] of readers) {
      if (wanted.has(subject)) continue;
      readers.delete(subject);
      reader.abort();
    }
    for (const [subject, subscription] of wanted)
      if (!readers.has(subject)) readers.set(subject, startReader(link, subscription, since));
    if (ctx.storage.get("reading") !== readers.size)
      await ctx.update((tx) => tx.set("reading", readers.size));
    await changed(RECHECK_MS, ctx.signal);
    since = Math.max(checkedAt, ctx.now() - SECOND);
    await sleep(SECOND / 4, ctx.signal);
  }
}

/** By subject. */
function wantedSubscriptions({ peers, config }: Link): Map<string, Subscription> {
  const wanted = new Map<string, Subscription>();
  for (const { source, ctx } of peers.sources()) {
    for (const about of source.subscriptions?.(ctx) ?? []) {
      const subject = subjectOf(config.stream, source.name, about);
      if (wanted.size < MAX_SUBJECTS) wanted.set(subject, { source, ctx, about, subject });
    }
  }
  return wanted;
}

/** A subject that this machine has never read is read from the time `since`. */
function startReader(link: Link, subscription: Subscription, since: number): AbortController {
  const reader = new AbortController();
  const signal = AbortSignal.any([reader.signal, link.ctx.signal]);
  setMaxListeners(0, signal);
  const read = (): Promise<void> => readSubject(link, subscription, since, signal);
  void keepTrying(link.ctx, `read ${subscription.subject}`, read, signal);
  return reader;
}

async function readSubject(
  link: Link,
  subscription: Subscription,
  since: number,
  signal: AbortSignal,
): Promise<void> {
  const { js, ctx, config } = link;
  const { subject } = subscription;
  await syncConsumer(link, subscription, since);
  await ctx.update((tx) => clearProblem(tx, `read ${subject}`));
  let highestSeq = 0;
  let inFlight = 0;
  let hasFailed = false;
  const consumer = await js.consumers.get(config.stream, consumerName(link, subject));
  const messages = await consumer.consume({
    max_messages: 100,
    expires: 10 * SECOND,
    // Messages are handled concurrently, so that they share commits. Each is acknowledged only
    // after its own commit.
    callback(message) {
      inFlight++;
      void receiveMessage(link, subscription, message).then((isStored) => {
        if (isStored) message.ack();
        else message.nak(SECOND);
        hasFailed ||= !isStored;
        highestSeq = Math.max(highestSeq, message.seq);
        inFlight--;
        if (inFlight > 0 || hasFailed) return;
        ctx
          .update((tx) => advancePosition(tx, subject, highestSeq))
          .catch((error) => ctx.log.warn("could not save its position in the stream", error));
      });
    },
  });
  try {
    const closed = messages.closed().then((error) => error ?? new Error("its consumer stopped"));
    while (!signal.aborted) {
      const error = await Promise.race([closed, sleep(RECHECK_MS, signal)]);
      if (error) throw error;
      if (!signal.aborted) await syncConsumer(link, subscription, since);
    }
  } finally {
    messages.stop();
  }
}
