import { randomBytes } from "node:crypto";

const ALPHABET = "0123456789abcdefghjkmnpqrstvwxyz";
const LENGTH = 10;
let pool: Buffer = Buffer.alloc(0);

/**
 * A short random id such as `ev_3k9x0q7m2a`. Its 50 bits cannot be guessed, so knowing one is
 * evidence of having seen it.
 */
export function newId(prefix: string): string {
  if (pool.length < LENGTH) pool = randomBytes(LENGTH * 100);
  let id = `${prefix}_`;
  for (const byte of pool.subarray(0, LENGTH)) id += ALPHABET[byte % ALPHABET.length];
  pool = pool.subarray(LENGTH);
  return id;
}
