import { createPrivateKey, generateKeyPairSync, randomBytes, sign } from "node:crypto";
import { join } from "node:path";
import { expect } from "vitest";

export const signText = (text, pem) =>
  sign(null, Buffer.from(text), createPrivateKey(pem)).toString("base64");

/** A signature of the second form, written from docs/agents.md and not from el's code. */
export function proofHeaders(
  { name, pem },
  audience,
  action,
  { time = Math.floor(Date.now() / 1000) } = {},
) {
  const nonce = randomBytes(16).toString("hex");
  return {
    "x-el-agent": name,
    "x-el-audience": audience,
    "x-el-time": String(time),
    "x-el-nonce": nonce,
    "x-el-signature": signText(
      ["", "el-ipc/2", name, audience, time, nonce, ...action].join("\n"),
      pem,
    ),
  };
}

export function makeKeys(world, name) {
  const { publicKey: pub, privateKey: pem } = generateKeyPairSync("ed25519", {
    publicKeyEncoding: { type: "spki", format: "pem" },
    privateKeyEncoding: { type: "pkcs8", format: "pem" },
  });
  const file = (suffix, text) => world.write(join(world.home, `${name}.${suffix}`), text);
  return { name, pem, pub, keyFile: file("key", pem), pubFile: file("pub", pub) };
}

/** Seeds the operator `op` and registers the agent `herald`. */
export async function makeSecure(world) {
  const { stdout: pem } = await world.run(["ipc", "seed", "op"]);
  const op = { name: "op", pem, keyFile: world.write(join(world.home, "op.key"), pem) };
  const asOp = ["--as", "op", "--key", op.keyFile];
  const herald = makeKeys(world, "herald");
  expect(
    await world.run(["ipc", "register", "herald", "--pubkey", herald.pubFile, ...asOp]),
  ).toMatchObject({
    code: 0,
  });
  return { op, asOp, herald };
}

export async function ask(url, body = undefined, headers = {}) {
  const response = await fetch(url, {
    method: body ? "POST" : "GET",
    body: body && JSON.stringify(body),
    headers,
  });
  return { status: response.status, json: await response.json() };
}
