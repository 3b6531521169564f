import { createPublicKey, type KeyObject, verify } from "node:crypto";

/** What stands before the 32 bytes of an Ed25519 key in SPKI. */
export const PUBLIC_PREFIX = Buffer.from("302a300506032b6570032100", "hex");
const MAX_KEYS = 1000;
const keys = new Map<string, KeyObject>();

/** One spelling for each signature, or undefined if it is not padded base64 of 64 bytes. GNU base64 wraps its lines. */
export function canonicalSignature(signature: string): string | undefined {
  const text = signature.replace(/\s/g, "");
  return /^[A-Za-z0-9+/]{86}==$/.test(text)
    ? Buffer.from(text, "base64").toString("base64")
    : undefined;
}

/** With `node:crypto`, which is twenty times as fast as the library that makes keys and signatures. */
export function isValidSignature(text: string, signature: string, publicKey: string): boolean {
  let key = keys.get(publicKey);
  if (!key) {
    if (keys.size >= MAX_KEYS) keys.clear();
    key = createPublicKey({
      key: Buffer.concat([PUBLIC_PREFIX, Buffer.from(publicKey, "base64")]),
      format: "der",
      type: "spki",
    });
    keys.set(publicKey, key);
  }
  const bytes = canonicalSignature(signature);
  return bytes !== undefined && verify(null, Buffer.from(text), key, Buffer.from(bytes, "base64"));
}
