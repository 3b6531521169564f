// What a message is, and how its sender is checked.
import { ElError } from "../../core/errors.ts";
import type { Storage } from "../../core/storage.ts";
import { V2_ONLY } from "./admin.ts";
import { findAgent, isSecure, keysOf } from "./agents.ts";
import { checkName } from "./names.ts";
import { checkProof, type Proof, requireAgent } from "./proof.ts";
import { SenderRefusal } from "./refusal.ts";
import { isValidSignature } from "./verify.ts";

export interface Message {
  channel: string;
  sender: string;
  content: string;
  /** A signature of the first form, which is el-ipc's. */
  signature?: string;
  /** A signature of the second form. */
  proof?: Proof;
}

/** A message in a channel's history. */
export interface StoredMessage extends Omit<Message, "channel"> {
  /** In seconds. */
  timestamp: number;
  verified: boolean;
}

export const MAX_CONTENT_BYTES = 1024 * 1024;

/** The text that a signature of the first form signs. */
export function firstFormText({ channel, sender, content }: Message): string {
  return `${channel}\n${sender}\n${content}`;
}

function checkFields({ channel, sender, content }: Message): void {
  if (!channel || !sender || !content)
    throw new ElError("bad_request", "channel, sender, and content required");
  checkName("channel", channel);
  checkName("sender", sender);
  if (Buffer.byteLength(content) > MAX_CONTENT_BYTES)
    throw new ElError("too_large", "content may have 1 MB. Send a path or a link to the rest");
}

/**
 * Returns whether the sender's registered key signed the message. Throws if the message is
 * malformed or wrongly signed, and in secure mode also if it is unsigned.
 */
export function verifyMessage(storage: Storage, message: Message): boolean {
  const { channel, sender, content, signature, proof } = message;
  checkFields(message);
  if (!isSecure(storage) && !findAgent(storage, sender)) return false;
  if (proof) {
    if (proof.agent !== sender) throw new SenderRefusal("forged");
    checkProof(storage, proof, ["send", channel, content]);
    return true;
  }
  if (!signature) {
    if (isSecure(storage)) throw new SenderRefusal("unsigned");
    return false;
  }
  const keys = keysOf(requireAgent(storage, sender));
  if (storage.get(V2_ONLY))
    throw new ElError(
      "forbidden",
      "this server takes only signatures of the second form, as `el ipc send` makes them",
    );
  if (!keys.some((key) => isValidSignature(firstFormText(message), signature, key)))
    throw new SenderRefusal("forged");
  return true;
}
