// The second form of signature. Unlike el-ipc's, it is valid once, for one action, at one server.
import { randomBytes } from "node:crypto";
import { ElError } from "../../core/errors.ts";
import type { Storage, Transaction } from "../../core/storage.ts";
import { MINUTE, SECOND } from "../../core/time.ts";
import { type Agent, findAgent, keysOf } from "./agents.ts";
import { checkName } from "./names.ts";
import { percentDecode } from "./percent-decode.ts";
import { SenderRefusal } from "./refusal.ts";
import { isValidSignature } from "./verify.ts";

export interface Proof {
  agent: string;
  /** The origin of the server that it is meant for. */
  audience: string;
  /** In seconds. */
  time: string;
  nonce: string;
  signature: string;
}

/** The action's name and its fields, of which only the last may have line breaks. */
export type Action = [string, ...string[]];

/** How far a signature's time may be from the server's clock. */
export const FRESH_MS = 5 * MINUTE;
/** The audience of a signature that is written straight to the database. No server accepts it. */
export const LOCAL_AUDIENCE = "local";
const FIELDS = ["agent", "audience", "time", "nonce", "signature"] as const;

/** It starts with an empty line, so it cannot be mistaken for a signed text of the first form. */
function signedText(
  { agent, audience, time, nonce }: Omit<Proof, "signature">,
  action: Action,
): string {
  return ["", "el-ipc/2", agent, audience, time, nonce, ...action].join("\n");
}

export function makeProof(
  agent: string,
  audience: string,
  action: Action,
  sign: (text: string) => string,
): Proof {
  const unsigned = {
    agent,
    audience,
    time: String(Math.floor(Date.now() / SECOND)),
    nonce: randomBytes(16).toString("hex"),
  };
  return { ...unsigned, signature: sign(signedText(unsigned, action)) };
}

export function proofHeaders(proof: Proof): Record<string, string> {
  return Object.fromEntries(
    FIELDS.map((field) => [
      `x-el-${field}`,
      field === "agent" ? encodeURIComponent(proof.agent) : proof[field],
    ]),
  );
}

export function readProofHeaders(headers: Record<string, string>): Proof | undefined {
  if (!headers["x-el-signature"]) return undefined;
  const proof = Object.fromEntries(
    FIELDS.map((field) => [field, headers[`x-el-${field}`] ?? ""]),
  ) as unknown as Proof;
  if (
    !proof.agent ||
    !proof.audience ||
    !/^\d{1,12}$/.test(proof.time) ||
    !/^[\w+/=-]{16,64}$/.test(proof.nonce)
  ) {
    throw new ElError(
      "bad_request",
      "X-El-Signature needs X-El-Agent, X-El-Audience, X-El-Time (seconds) " +
        "and X-El-Nonce (16 to 64 letters or digits)",
    );
  }
  const agent = percentDecode(proof.agent);
  checkName("X-El-Agent", agent);
  return { ...proof, agent };
}

export function requireAgent(storage: Storage, name: string): Agent {
  const agent = findAgent(storage, name);
  if (!agent || agent.revoked) throw new SenderRefusal("unknown", name);
  return agent;
}

/**
 * Throws unless the proof's agent signed the action. An operator's actions need the key that was
 * registered, and not the one that el made for a session of that name.
 */
export function checkProof(
  storage: Storage,
  proof: Proof,
  action: Action,
  { asOperator = false } = {},
): void {
  const agent = requireAgent(storage, proof.agent);
  const keys = asOperator ? [agent.publicKey] : keysOf(agent);
  if (!keys.some((key) => isValidSignature(signedText(proof, action), proof.signature, key)))
    throw new SenderRefusal("forged");
}

export function checkFresh({ time }: Proof, now: number): void {
  if (Math.abs(now - Number(time) * SECOND) > FRESH_MS)
    throw new ElError("forbidden", "the signature's time is over 5 minutes off. Check both clocks");
}

export function spendNonce(tx: Transaction, { agent, nonce }: Proof): void {
  const key = `nonce:${agent}\n${nonce}`;
  if (tx.get(key))
    throw new ElError("forbidden", "this signature was used before. Sign again, with a new nonce");
  tx.set(key, true, 2 * FRESH_MS);
}
