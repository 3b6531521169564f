// The events that tell sessions about a message.
import type { ChannelAudience, EventDraft } from "../../core/event.ts";
import { safeName } from "../../core/safe-text.ts";
import type { Transaction } from "../../core/storage.ts";
import { DAY, SECOND } from "../../core/time.ts";
import type { Ipc } from "./context.ts";
import { membersOf } from "./members.ts";
import type { StoredMessage } from "./message.ts";

/** Where the reply to a message goes. */
export interface ChannelTarget {
  channel: string;
  /** The sender, if that was a session. */
  session?: string;
}

export interface DeliveryOptions {
  fromSession?: boolean;
  fallbackAgent?: ChannelAudience["fallbackAgent"];
}

function describeTrust(verified: boolean, fromSession: boolean | undefined): string {
  if (verified) return "signature verified";
  return fromSession ? "a session on this machine" : "unverified: anybody could use that name";
}

export function draftMessageEvents(
  { config, ctx }: Ipc,
  tx: Transaction,
  { id, channel, sender, content, verified }: StoredMessage & { id: number; channel: string },
  { fromSession, fallbackAgent }: DeliveryOptions,
): EventDraft[] {
  // The session that last wrote in the channel is preferred, so that it gets the answer.
  const lastWriterKey = `spoke:${channel}`;
  const prefer = tx.get<string>(lastWriterKey);
  if (fromSession) tx.set(lastWriterKey, sender, DAY);
  const to: ChannelAudience = { type: "channel", channel, from: sender, fallbackAgent, prefer };

  const running = ctx.sessions().map(({ session }) => session.agent);
  // Senders share a batch, except sessions: a session must not get a batch with its own message.
  const batchSender = fromSession || running.includes(sender) ? sender : "";
  const trust = describeTrust(verified, fromSession);
  const draft = (audience: ChannelAudience): EventDraft => ({
    kind: "message",
    title: `Message in ${safeName(channel)} from ${safeName(sender)} (${trust})`,
    quote: content,
    meta: { channel, sender, verified, message_id: id },
    to: audience,
    replyTo: {
      label: `the channel ${safeName(channel)}`,
      target: { channel, session: fromSession ? sender : undefined } satisfies ChannelTarget,
    },
    debounce: {
      key: JSON.stringify([channel, audience.only, fallbackAgent, batchSender]),
      windowMs: config.ipc.gather_ms,
      slideUpToMs: Math.max(SECOND, 10 * config.ipc.gather_ms),
      maxEvents: 100,
    },
  });

  const away = membersOf(tx, channel).filter(
    (agent) => agent !== sender && !running.includes(agent),
  );
  if (away.length === 0) return [draft(to)];
  // An absent member has still joined the channel, so the message does not fall back to another
  // session. Each absent member gets a copy, unless it is the only one that the event waits for.
  const forMembers = { ...to, fallbackAgent: fallbackAgent ?? false };
  const copies = away.map((only) => draft({ ...to, only }));
  if (ctx.hasTaker(forMembers)) return [draft(forMembers), ...copies];
  return away.length === 1 ? [draft(forMembers)] : copies;
}
