import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from "node:crypto";
import { ElError } from "../core/errors.ts";

/** A value as the database has it. */
export type Sealed = string | Uint8Array;

export interface Cipher {
  seal(value: string | Uint8Array): Sealed;
  text(value: Sealed): string;
  bytes(value: Uint8Array): Uint8Array;
}

export const PLAIN: Cipher = { seal: (value) => value, text: String, bytes: (value) => value };

const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/**
 * AES-256-GCM under a key from HKDF-SHA256. A sealed value is a random nonce, the ciphertext and
 * the tag.
 */
export function cipherFor(secret: string, salt: Uint8Array): Cipher {
  const key = Buffer.from(hkdfSync("sha256", secret, salt, "el-channel database", 32));
  const bytes = (value: Uint8Array): Buffer => {
    try {
      const decipher = createDecipheriv("aes-256-gcm", key, value.subarray(0, NONCE_BYTES), {
        authTagLength: TAG_BYTES,
      });
      decipher.setAuthTag(value.subarray(-TAG_BYTES));
      return Buffer.concat([
        decipher.update(value.subarray(NONCE_BYTES, -TAG_BYTES)),
        decipher.final(),
      ]);
    } catch (cause) {
      throw new ElError(
        "store_unavailable",
        "A stored value does not decrypt: the database was altered, or its secret was changed " +
          "while el ran. Restart el.",
        { cause },
      );
    }
  };
  return {
    seal(value) {
      const nonce = randomBytes(NONCE_BYTES);
      const cipher = createCipheriv("aes-256-gcm", key, nonce);
      return Buffer.concat([nonce, cipher.update(value), cipher.final(), cipher.getAuthTag()]);
    },
    text: (value) => bytes(value as Uint8Array).toString(),
    bytes,
  };
}
