import { createPublicKey, type KeyObject, verify } from "node:crypto";

/** The bytes that precede the 32 bytes of an Ed25519 key in SPKI. */
export const PUBLIC_PREFIX = Buffer.from("302a300506032b6570032100", "hex");
const MAX_CACHED_KEYS = 1000;
const keyCache = new Map<string, KeyObject>();

/**
 * The one canonical spelling of a signature, or undefined if it is not padded base64 of 64 bytes.
 * Whitespace is ignored, since GNU base64 wraps its lines.
 */
export function canonicalSignature(signature: string): string | undefined {
  const text = signature.replace(/\s/g, "");
  return /^[A-Za-z0-9+/]{86}==$/.test(text)
    ? Buffer.from(text, "base64").toString("base64")
    : undefined;
}

/** Uses `node:crypto`, which verifies twenty times as fast as the library that signs. */
export function isValidSignature(text: string, signature: string, publicKey: string): boolean {
  let key = keyCache.get(publicKey);
  if (!key) {
    if (keyCache.size >= MAX_CACHED_KEYS) keyCache.clear();
    key = createPublicKey({
      key: Buffer.concat([PUBLIC_PREFIX, Buffer.from(publicKey, "base64")]),
      format: "der",
      type: "spki",
    });
    keyCache.set(publicKey, key);
  }
  const bytes = canonicalSignature(signature);
  return bytes !== undefined && verify(null, Buffer.from(text), key, Buffer.from(bytes, "base64"));
}
