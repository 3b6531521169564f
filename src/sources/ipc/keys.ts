import { createHash, createPrivateKey, createPublicKey } from "node:crypto";
import * as ed from "@noble/ed25519";
import { base58 } from "@scure/base";
import { ElError } from "../../core/errors.ts";
import { PUBLIC_PREFIX } from "./verify.ts";

ed.hashes.sha512 = (message) => new Uint8Array(createHash("sha512").update(message).digest());

/** The bytes that precede the 32 bytes of an Ed25519 key in PKCS#8. */
const PRIVATE_PREFIX = Buffer.from("302e020100300506032b657004220420", "hex");
const DID_PREFIX = [0xed, 0x01];

/** Both keys are 32 bytes. The public key is stored and compared in base64. */
export interface KeyPair {
  secret: Uint8Array;
  publicKey: string;
}

export function keyPairOf(secret: Uint8Array): KeyPair {
  return { secret, publicKey: Buffer.from(ed.getPublicKey(secret)).toString("base64") };
}

export function makeKeyPair(): KeyPair {
  return keyPairOf(ed.utils.randomSecretKey());
}

export function sign(text: string, { secret }: KeyPair): string {
  return Buffer.from(ed.sign(new Uint8Array(Buffer.from(text)), secret)).toString("base64");
}

export function didOf(publicKey: string): string {
  const bytes = Uint8Array.from([...DID_PREFIX, ...Buffer.from(publicKey, "base64")]);
  return `did:key:z${base58.encode(bytes)}`;
}

function toPem(label: string, der: Uint8Array[]): string {
  const body = Buffer.concat(der).toString("base64");
  return `-----BEGIN ${label} KEY-----\n${body}\n-----END ${label} KEY-----\n`;
}

export function privatePem({ secret }: KeyPair): string {
  return toPem("PRIVATE", [PRIVATE_PREFIX, secret]);
}

export function publicPem(publicKey: string): string {
  return toPem("PUBLIC", [PUBLIC_PREFIX, Buffer.from(publicKey, "base64")]);
}

/** Only the base64 is read, since an editor, a chat or a shell may change the line breaks. */
function readPem(text: string, label: "PRIVATE" | "PUBLIC", what: string): Buffer {
  const fail = (problem: string): ElError =>
    new ElError("bad_request", `${what} ${problem}. \`el ipc keygen\` makes a pair.`);
  const body = new RegExp(`-BEGIN ${label} KEY-+([^-]{1,4000})-+END`).exec(text)?.[1];
  if (!body) {
    const found = /-BEGIN ([A-Z ]{1,30})-/.exec(text)?.[1];
    const actual = found ? `, and is: ${found}` : "";
    throw fail(`must be an unencrypted ${label.toLowerCase()} key in PEM form${actual}`);
  }
  const key = Buffer.from(body.replaceAll("\\n", ""), "base64");
  let jwk: { crv?: string; d?: string; x?: string };
  try {
    const parsed =
      label === "PRIVATE"
        ? createPrivateKey({ key, format: "der", type: "pkcs8" })
        : createPublicKey({ key, format: "der", type: "spki" });
    jwk = parsed.export({ format: "jwk" });
  } catch {
    throw fail("is damaged");
  }
  if (jwk.crv !== "Ed25519") throw fail("is not an Ed25519 key");
  return Buffer.from(jwk.d ?? jwk.x ?? "", "base64url");
}

export function readPrivateKey(text: string, what: string): KeyPair {
  return keyPairOf(new Uint8Array(readPem(text, "PRIVATE", what)));
}

export function readPublicKey(text: string, what: string): string {
  const bytes = readPem(text, "PUBLIC", what);
  let usable: boolean;
  try {
    // Anybody can make a signature that a point of small order accepts.
    usable = !ed.Point.fromBytes(new Uint8Array(bytes)).isSmallOrder();
  } catch {
    usable = false;
  }
  if (!usable)
    throw new ElError(
      "bad_request",
      `${what} is no usable Ed25519 key. \`el ipc keygen\` makes a pair.`,
    );
  return bytes.toString("base64");
}
