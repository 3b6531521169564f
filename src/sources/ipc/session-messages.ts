// Messages that a session sends, and the key that el makes to sign them.
import { ElError } from "../../core/errors.ts";
import { safeName } from "../../core/safe-text.ts";
import type { SourceContext } from "../../core/source-context.ts";
import type { Transaction } from "../../core/storage.ts";
import { SECOND } from "../../core/time.ts";
import { findAgent, isSecure, saveAgent, sessionSecretKey } from "./agents.ts";
import type { Ipc } from "./context.ts";
import { type KeyPair, keyPairOf, makeKeyPair, sign } from "./keys.ts";
import { type PostOptions, postMessage } from "./post.ts";
import { LOCAL_AUDIENCE, makeProof } from "./proof.ts";
import { takeTurn } from "./turns.ts";

/** Posts a session's message, signed if its name needs that. Returns the text for the model. */
export async function sendAsSession(
  ipc: Ipc,
  agent: string,
  channel: string,
  content: string,
  fallbackAgent?: PostOptions["fallbackAgent"],
): Promise<string> {
  const { ctx, config } = ipc;
  const mustSign = isSecure(ctx.storage) || findAgent(ctx.storage, agent) !== undefined;
  const key = mustSign ? await ensureSessionKey(ctx, agent) : undefined;
  const proof =
    key && makeProof(agent, LOCAL_AUDIENCE, ["send", channel, content], (text) => sign(text, key));
  const before = (tx: Transaction): void => takeTurn(tx, channel, agent, config.ipc.max_turns);
  const id = await postMessage(
    ipc,
    { channel, sender: agent, content, proof },
    { fromSession: true, fallbackAgent, before },
  );
  const signed = proof ? ", signed" : "";
  return `Sent message ${id} in ${safeName(channel)} as ${safeName(agent)}${signed}.`;
}

/**
 * The key that sessions of this name sign with, made and registered on first use. Whoever can write
 * the database could register any key, so sessions register without an operator's approval.
 */
export function ensureSessionKey(ctx: SourceContext, agent: string): Promise<KeyPair> {
  return ctx.update((tx) => {
    const known = findAgent(tx, agent);
    if (known?.revoked)
      throw new ElError(
        "forbidden",
        `An operator revoked this session's name, ${safeName(agent)}. ` +
          "Tell the user, who can set EL_AGENT.",
      );
    const secret = tx.get<string>(sessionSecretKey(agent));
    if (known && secret) return keyPairOf(new Uint8Array(Buffer.from(secret, "base64")));

    const key = makeKeyPair();
    tx.set(sessionSecretKey(agent), Buffer.from(key.secret).toString("base64"));
    if (known) {
      saveAgent(tx, { ...known, sessionKey: key.publicKey });
    } else {
      saveAgent(tx, {
        name: agent,
        identity: "",
        role: "agent",
        publicKey: key.publicKey,
        registeredBy: "el",
        createdAt: ctx.now() / SECOND,
      });
    }
    return key;
  });
}
