import { ElError } from "../../core/errors.ts";
import { safeName } from "../../core/safe-text.ts";
import type { SourceContext } from "../../core/source-context.ts";
import type { Transaction } from "../../core/storage.ts";
import { SECOND } from "../../core/time.ts";
import { findAgent, isSecure, saveAgent } from "./agents.ts";
import { type KeyPair, keyPairOf, makeKeyPair, sign } from "./keys.ts";
import { type Ipc, type PostOptions, postMessage } from "./messages.ts";
import { LOCAL_AUDIENCE, makeProof } from "./proof.ts";
import { takeTurn } from "./turns.ts";

/** Posts as a session. */
export async function sendAsSession(
  ipc: Ipc,
  agent: string,
  channel: string,
  content: string,
  fallbackAgent?: PostOptions["fallbackAgent"],
): Promise<string> {
  const { ctx, config } = ipc;
  const key =
    isSecure(ctx.storage) || findAgent(ctx.storage, agent)
      ? await ensureSessionKey(ctx, agent)
      : undefined;
  const proof =
    key && makeProof(agent, LOCAL_AUDIENCE, ["send", channel, content], (text) => sign(text, key));
  const before = (tx: Transaction): void => takeTurn(tx, channel, agent, config.ipc.max_turns);
  const id = await postMessage(
    ipc,
    { channel, sender: agent, content, proof },
    { fromSession: true, fallbackAgent, before },
  );
  return `Sent message ${id} in ${safeName(channel)} as ${safeName(agent)}${proof ? ", signed" : ""}.`;
}

/** Whoever can write the database could enrol any key, so a session needs nobody's leave. */
export function ensureSessionKey(ctx: SourceContext, agent: string): Promise<KeyPair> {
  return ctx.update((tx) => {
    const known = findAgent(tx, agent);
    if (known?.revoked)
      throw new ElError(
        "forbidden",
        `An operator revoked this session's name, ${safeName(agent)}. Tell the user, who can set EL_AGENT.`,
      );
    const secret = tx.get<string>(`secret:${agent}`);
    if (known && secret) return keyPairOf(new Uint8Array(Buffer.from(secret, "base64")));
    const key = makeKeyPair();
    const { publicKey } = key;
    tx.set(`secret:${agent}`, Buffer.from(key.secret).toString("base64"));
    saveAgent(
      tx,
      known
        ? { ...known, sessionKey: publicKey }
        : {
            name: agent,
            identity: "",
            role: "agent",
            publicKey,
            registeredBy: "el",
            createdAt: ctx.now() / SECOND,
          },
    );
    return key;
  });
}
