import { z } from "zod";
import { channelsInUse } from "../../config/filter.ts";
import type { Config } from "../../config/schema.ts";
import { ElError } from "../../core/errors.ts";
import type { ChannelAudience, EventDraft } from "../../core/event.ts";
import { parseJson } from "../../core/json.ts";
import type { RawRequest } from "../../core/request.ts";
import { safeName } from "../../core/safe-text.ts";
import type { SourceContext } from "../../core/source-context.ts";
import type { Storage, Transaction } from "../../core/storage.ts";
import { DAY, MINUTE, SECOND } from "../../core/time.ts";
import { V2_ONLY } from "./admin.ts";
import { findAgent, isSecure, keysOf } from "./agents.ts";
import { checkProof, FRESH_MS, LOCAL_AUDIENCE, type Proof, requireAgent } from "./proof.ts";
import { checkName, Refusal } from "./refusal.ts";
import { countTurn } from "./turns.ts";
import { canonicalSignature, isValidSignature } from "./verify.ts";

export interface Ipc {
  config: Config;
  ctx: SourceContext;
  /** What IPC_DB_PATH names. */
  oldDatabase?: string;
}

export interface Message {
  channel: string;
  sender: string;
  content: string;
  /** Of the first form. */
  signature?: string;
  proof?: Proof;
}

/** A message in a channel's history. */
export interface StoredMessage extends Omit<Message, "channel"> {
  /** In seconds. */
  timestamp: number;
  verified: boolean;
}

/** Where the answer to a message goes. */
export interface ChannelTarget {
  channel: string;
  /** The sender, if that was a session. */
  session?: string;
}

export interface PostOptions {
  fromSession?: boolean;
  /** It came from another machine, perhaps long after it was signed. */
  isRelayed?: boolean;
  fallbackAgent?: ChannelAudience["fallbackAgent"];
  /** Runs in the same commit, and may refuse the message. */
  before?(tx: Transaction): void;
}

export const MAX_CONTENT_BYTES = 1024 * 1024;
/** Ed25519 is deterministic, so an honest repeat of "ok" looks like a replay. Only a quick one is taken for one. */
const REPEAT_MS = MINUTE;

/** How old a relayed signature may be, and so how long its nonce is remembered. */
const RELAYED_MS = 30 * DAY;

const relayedMessage = z.object({
  channel: z.string(),
  sender: z.string(),
  content: z.string(),
  signature: z.string().optional(),
  proof: z
    .object({
      agent: z.string(),
      audience: z.string(),
      time: z.string(),
      nonce: z.string(),
      signature: z.string(),
    })
    .optional(),
});

export function firstFormText({ channel, sender, content }: Message): string {
  return `${channel}\n${sender}\n${content}`;
}

/** Whether the sender's registered key signed it. In secure mode, any other message is refused. */
export function checkSender(storage: Storage, message: Message): boolean {
  const { channel, sender, content, signature, proof } = message;
  if (!channel || !sender || !content)
    throw new ElError("bad_request", "channel, sender, and content required");
  checkName("channel", channel);
  checkName("sender", sender);
  if (Buffer.byteLength(content) > MAX_CONTENT_BYTES)
    throw new ElError("too_large", "content may have 1 MB. Send a path or a link to the rest");
  if (!isSecure(storage) && !findAgent(storage, sender)) return false;
  if (proof) {
    if (proof.agent !== sender) throw Refusal.ofSender("forged");
    return checkProof(storage, proof, ["send", channel, content]) !== undefined;
  }
  if (!signature && !isSecure(storage)) return false;
  if (!signature) throw Refusal.ofSender("unsigned");
  const keys = keysOf(requireAgent(storage, sender));
  if (storage.get(V2_ONLY))
    throw new ElError(
      "forbidden",
      "this server takes only signatures of the second form, as `el ipc send` makes them",
    );
  if (!keys.some((key) => isValidSignature(firstFormText(message), signature, key)))
    throw Refusal.ofSender("forged");
  return true;
}

/** Adds a message to its channel and tells the sessions, in one commit. Returns its id. */
export async function postMessage(
  ipc: Ipc,
  message: Message,
  options: PostOptions = {},
): Promise<number> {
  const { channel, sender, content, proof } = message;
  let id = 0;
  await ipc.ctx.emit((tx) => {
    options.before?.(tx);
    const verified = checkSender(tx, message);
    const signature = verified && !proof ? canonicalSignature(message.signature ?? "") : undefined;
    const repeatKey = verified && `posted:${sender}\n${proof?.nonce ?? signature}`;
    id = (repeatKey && tx.get<number>(repeatKey)) || 0;
    if (id) return [];
    const stored: StoredMessage = {
      sender,
      content,
      timestamp: ipc.ctx.now() / SECOND,
      verified,
      signature,
      proof: verified ? proof : undefined,
    };
    id = tx.journal.append(channel, stored);
    if (repeatKey)
      tx.set(repeatKey, id, proof ? (ipc.config.relay.url ? RELAYED_MS : 2 * FRESH_MS) : REPEAT_MS);
    const isShared =
      verified &&
      !options.isRelayed &&
      ipc.config.relay.url &&
      (ipc.config.relay.publish || channelsInUse(ipc.config, ipc.ctx).includes(channel));
    if (isShared)
      tx.share({ about: channel, headers: {}, body: Buffer.from(JSON.stringify(message)) });
    // One that another machine's session wrote is a turn like any other.
    if (message.proof?.audience === LOCAL_AUDIENCE && options.isRelayed)
      countTurn(tx, channel, sender);
    else if (!options.fromSession) tx.delete(`turns:${channel}`);
    return announce(ipc, tx, channel, id, stored, options);
  });
  return id;
}

/** Any developer can publish to a channel, so only a signature that verifies here counts. */
export async function receiveRelayed(
  ipc: Ipc,
  { id, about, body }: RawRequest & { about: string },
): Promise<void> {
  const message = relayedMessage.parse(parseJson(new TextDecoder().decode(body)));
  const age = message.proof ? ipc.ctx.now() - Number(message.proof.time) * SECOND : 0;
  if (
    message.channel !== about ||
    !(age < RELAYED_MS && age > -FRESH_MS) ||
    !checkSender(ipc.ctx.storage, message)
  ) {
    throw new ElError(
      "forbidden",
      "its signature is stale, or its sender's key is not registered on this machine",
    );
  }
  const key = `relayed:${id}`;
  if (!ipc.ctx.storage.get(key))
    await postMessage(ipc, message, {
      isRelayed: true,
      fallbackAgent: false,
      before: (tx) => tx.set(key, true, RELAYED_MS),
    });
}

function announce(
  { config, ctx }: Ipc,
  tx: Transaction,
  channel: string,
  id: number,
  { sender, content, verified }: StoredMessage,
  { fromSession, fallbackAgent }: PostOptions,
): EventDraft[] {
  const standing = verified
    ? "signature verified"
    : fromSession
      ? "a session on this machine"
      : "unverified: anybody could use that name";
  const to: ChannelAudience = {
    type: "channel",
    channel,
    from: sender,
    fallbackAgent,
    prefer: tx.get(`spoke:${channel}`),
  };
  // An answer belongs to the session that asked.
  if (fromSession) tx.set(`spoke:${channel}`, sender, DAY);
  const running = ctx.sessions().map(({ session }) => session.agent);
  const draft = (audience: ChannelAudience): EventDraft => ({
    kind: "message",
    title: `Message in ${safeName(channel)} from ${safeName(sender)} (${standing})`,
    quote: content,
    meta: { channel, sender, verified, message_id: id },
    to: audience,
    replyTo: {
      label: `the channel ${safeName(channel)}`,
      target: { channel, session: fromSession ? sender : undefined } satisfies ChannelTarget,
    },
    debounce: {
      // Senders share a batch, but for a session: it must not find its own words in one.
      key: JSON.stringify([
        channel,
        audience.only,
        fallbackAgent,
        fromSession || running.includes(sender) ? sender : "",
      ]),
      windowMs: config.ipc.gather_ms,
      slideUpToMs: Math.max(SECOND, 10 * config.ipc.gather_ms),
      maxEvents: 100,
    },
  });
  const away = tx
    .list<string>(`member:${channel}\n`)
    .filter((agent) => agent !== sender && !running.includes(agent));
  if (away.length === 0) return [draft(to)];
  // A member that is away has joined, so nobody stands in for it. Each gets a copy, unless the one event can wait for it.
  const forMembers = { ...to, fallbackAgent: fallbackAgent ?? false };
  const copies = away.map((only) => draft({ ...to, only }));
  if (ctx.hasTaker(forMembers)) return [draft(forMembers), ...copies];
  return away.length === 1 ? [draft(forMembers)] : copies;
}
