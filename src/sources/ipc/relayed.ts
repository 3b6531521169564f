import { z } from "zod";
import { ElError } from "../../core/errors.ts";
import { parseJson } from "../../core/json.ts";
import type { RawRequest } from "../../core/request.ts";
import { SECOND } from "../../core/time.ts";
import type { Ipc } from "./context.ts";
import { verifyMessage } from "./message.ts";
import { postMessage, RELAYED_MS } from "./post.ts";
import { FRESH_MS } from "./proof.ts";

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

/**
 * Posts a message from another machine. Any developer can publish to a channel's subject, so the
 * message is accepted only if its signature verifies against this machine's agents.
 */
export async function receiveRelayed(
  ipc: Ipc,
  { id, about, body }: RawRequest & { about: string },
): Promise<void> {
  const message = relayedMessage.parse(parseJson(new TextDecoder().decode(body)));
  const age = message.proof ? ipc.ctx.now() - Number(message.proof.time) * SECOND : 0;
  const isRecent = age < RELAYED_MS && age > -FRESH_MS;
  if (message.channel !== about || !isRecent || !verifyMessage(ipc.ctx.storage, message)) {
    throw new ElError(
      "forbidden",
      "its signature is stale, or its sender's key is not registered on this machine",
    );
  }
  const key = `relayed:${id}`;
  if (ipc.ctx.storage.get(key)) return;
  await postMessage(ipc, message, {
    isRelayed: true,
    fallbackAgent: false,
    before: (tx) => tx.set(key, true, RELAYED_MS),
  });
}
