import { createPublicKey, verify } from "node:crypto";
import fc from "fast-check";
import { expect, test } from "vitest";
import { keyPairOf, privatePem, publicPem, sign } from "../../../src/sources/ipc/keys.ts";
import { ask, proofHeaders, signText } from "../../support/ipc.ts";
import { startSecureIpc } from "./support.ts";

const MESSAGE = { channel: "dev", sender: "herald", content: "hi" };
const SEND = ["send", "dev", "hi"];

async function start() {
  const { world, herald, asOp } = await startSecureIpc();
  return {
    world,
    asOp,
    firstForm: { ...MESSAGE, signature: signText("dev\nherald\nhi", herald.pem) },
    signed: (action, { audience = world.url, time = undefined } = {}) =>
      proofHeaders(herald, audience, action, { time }),
    send: async (body, headers) => (await ask(`${world.url}/ipc/send`, body, headers)).json,
    read: (query, headers) => ask(`${world.url}/messages?channel=dev&${query}`, undefined, headers),
  };
}

test("a first-form repeat is one message, however wrapped", async () => {
  const { send, firstForm } = await start();
  const wrapped = { ...firstForm, signature: firstForm.signature.replace(/^.{76}/, "$&\n") };
  expect([(await send(firstForm)).id, (await send(wrapped)).id]).toEqual([1, 1]);
});

test("a second-form repeat is one message", async () => {
  const { send, signed, firstForm } = await start();
  await send(firstForm);
  const proof = signed(SEND);
  expect([(await send(MESSAGE, proof)).id, (await send(MESSAGE, proof)).id]).toEqual([2, 2]);
});

test("a signature covers the content", async () => {
  const { send, signed } = await start();
  const proof = signed(SEND);
  await send(MESSAGE, proof);
  expect((await send({ ...MESSAGE, content: "bye" }, proof)).error).toBe("invalid signature");
});

test.each([
  ["server", { audience: "https://other.example" }, "audience"],
  ["time", { time: 1e9 }, "clocks"],
])("a signature for another %s is refused", async (_what, options, error) => {
  const { send, signed } = await start();
  expect((await send(MESSAGE, signed(SEND, options))).error).toContain(error);
});

test("a signed read works once", async () => {
  const { send, read, signed, firstForm } = await start();
  await send(firstForm);
  await send(MESSAGE, signed(SEND));
  const proof = signed(["read", "dev"]);
  expect((await read("agent=herald&limit=1", proof)).json).toMatchObject([{ id: 1, signed: true }]);
  expect((await read("agent=herald", proof)).json.error).toContain("used before");
});

test("an agent cannot read as another", async () => {
  const { read, signed } = await start();
  expect((await read("agent=op", signed(["read", "dev"]))).status).toBe(403);
});

test("`require v2` turns off the first form", async () => {
  const { world, send, firstForm, asOp } = await start();
  await world.run(["ipc", "require", "v2", ...asOp]);
  expect((await send(firstForm)).error).toContain("second form");
});

test("the last operator cannot be revoked", async () => {
  const { world, op } = await startSecureIpc();
  const proof = proofHeaders(op, world.url, ["revoke", "op"]);
  const { json } = await ask(`${world.url}/revoke`, { name: "op" }, proof);
  expect(json.error).toContain("last operator");
});

test("@noble/ed25519 and node:crypto agree", () => {
  const secrets = fc.uint8Array({ minLength: 32, maxLength: 32 });
  fc.assert(
    fc.property(secrets, fc.string({ unit: "binary" }), (secret, text) => {
      const pair = keyPairOf(secret);
      const signature = sign(text, pair);
      const pub = publicPem(pair.publicKey);
      expect(signature).toBe(signText(text, privatePem(pair)));
      expect(createPublicKey(privatePem(pair)).export({ type: "spki", format: "pem" })).toBe(pub);
      expect(verify(null, Buffer.from(text), pub, Buffer.from(signature, "base64"))).toBe(true);
    }),
    { seed: 6, numRuns: 25 },
  );
});
