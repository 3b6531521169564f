import { generateKeyPairSync, sign } from "node:crypto";
import { EventWebhook } from "@sendgrid/eventwebhook";
import { expect, test } from "vitest";
import { seconds, startWebhooks } from "./support.ts";

const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
const KEY = publicKey.export({ type: "spki", format: "der" }).toString("base64");

const start = () => startWebhooks({ mail: { verify: "sendgrid" } }, { env: { HOOK_SECRET: KEY } });

function mail(text) {
  const charsets = '{"text":"iso-8859-1"}';
  const parts = Object.entries({
    from: "Ann <ann@example.com>",
    subject: "Hi",
    text,
    charsets,
  }).map(
    ([name, value]) => `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n`,
  );
  return Buffer.from(`${parts.join("")}--b--\r\n`, "latin1");
}

const signatureOf = (body, time) =>
  sign("sha256", Buffer.concat([Buffer.from(time), body]), privateKey).toString("base64");

const headersFor = (body, time = seconds(Date.now())) => ({
  "content-type": "multipart/form-data; boundary=b",
  "x-twilio-email-event-webhook-timestamp": time,
  "x-twilio-email-event-webhook-signature": signatureOf(body, time),
});

test("SendGrid's library accepts these tests' signatures", () => {
  const vendor = new EventWebhook();
  const key = vendor.convertPublicKeyToECDSA(KEY);
  const body = mail("plain");
  expect(vendor.verifySignature(key, body, signatureOf(body, "1000"), "1000")).toBe(true);
});

test("a wrong or stale signature gets 401", async () => {
  const { post } = await start();
  expect((await post("mail", mail("plain"), headersFor(mail("other")))).status).toBe(401);
  expect((await post("mail", mail("plain"), headersFor(mail("plain"), "1000"))).status).toBe(401);
});

test("a mail is read in its own charset", async () => {
  const { post, session } = await start();
  await post("mail", mail("déjà vu"), headersFor(mail("déjà vu")));
  expect((await session.next()).content).toMatch(
    /^Mail from ann@example.com\n.*Subject: Hi\n\ndéjà vu/s,
  );
});
