import { createHmac, createPublicKey, randomUUID, verify } from "node:crypto";
import { bearerToken } from "../../auth/token.ts";
import type { NamedWebhook } from "../../config/webhooks.ts";
import { sameSecret, sha256 } from "../../core/compare.ts";
import { ElError } from "../../core/errors.ts";
import { MINUTE, SECOND } from "../../core/time.ts";
import {
  hasStandardSignature,
  hmac,
  standardHeader,
  standardSignature,
} from "../../core/webhook.ts";
import { fieldOf } from "./fields.ts";

type Headers = Record<string, string>;

export interface Delivery {
  hook: NamedWebhook;
  headers: Headers;
  body: Buffer;
}

/** How one sender proves a delivery. */
export interface Scheme {
  verifies(delivery: Delivery, secret: string): boolean;
  /** The headers that the sender would add. `time` is in seconds. */
  sign?(delivery: Omit<Delivery, "headers">, secret: string, time: string): Headers;
  /** In milliseconds, where the sender signs one. */
  signedAt?(delivery: Delivery, payload: unknown): number | undefined;
  toleranceMs?: number;
  /** What stays the same when the sender tries again. */
  id?(delivery: Delivery, payload: unknown): unknown;
}

/** For a sender that signs the body alone. Any of the headers may have it. */
function overBody(
  names: string[],
  spell: (digest: Buffer) => string,
): Pick<Scheme, "verifies" | "sign"> {
  return {
    verifies: ({ headers, body }, secret) =>
      names.some((name) => sameSecret(headers[name] ?? "", spell(hmac(secret, body)))),
    sign: ({ body }, secret) => ({ [String(names[0])]: spell(hmac(secret, body)) }),
  };
}

const hex = (digest: Buffer): string => digest.toString("hex");
const bodyHash = ({ body }: Delivery): string => hex(sha256(body));
const inMs = (seconds: string | undefined): number => Number(seconds || Number.NaN) * SECOND;
const stripeParts = (headers: Headers, key: string): string[] =>
  (headers["stripe-signature"] ?? "")
    .split(",")
    .flatMap((part) =>
      part.trim().startsWith(`${key}=`) ? part.trim().slice(key.length + 1) : [],
    );
const slackSignature = (secret: string, time: string, body: Buffer): string =>
  `v0=${hex(hmac(secret, `v0:${time}:`, body))}`;

function customDigest(
  { hook, body }: Omit<Delivery, "headers">,
  secret: string,
  time: string,
): string {
  const [before = "", after = ""] = (
    hook.signed ?? (hook.timestamp_header ? "{timestamp}.{body}" : "{body}")
  )
    .split("{body}")
    .map((part) => part.split("{timestamp}").join(time));
  return createHmac(hook.algorithm, secret)
    .update(before)
    .update(body)
    .update(after)
    .digest(hook.encoding);
}

function sendGridKey(secret: string): ReturnType<typeof createPublicKey> {
  try {
    return createPublicKey({
      key: Buffer.from(secret.replace(/-----[^-]+-----/g, ""), "base64"),
      format: "der",
      type: "spki",
    });
  } catch {
    throw new ElError(
      "unauthenticated",
      "This hook's secret is not SendGrid's public key. Copy the key from its security policy.",
    );
  }
}

export const SCHEMES: Record<NamedWebhook["verify"], Scheme> = {
  token: {
    verifies: ({ hook, headers }, secret) =>
      sameSecret(
        (hook.header && hook.header !== "authorization"
          ? headers[hook.header]
          : (bearerToken(headers) ?? (hook.header && headers.authorization))) ?? "",
        secret,
      ),
    sign: ({ hook }, secret) =>
      hook.header ? { [hook.header]: secret } : { authorization: `Bearer ${secret}` },
  },
  hmac: {
    verifies(delivery, secret) {
      const { hook, headers } = delivery;
      const digest = customDigest(delivery, secret, headers[hook.timestamp_header ?? ""] ?? "");
      const given = headers[hook.header ?? "x-signature"] ?? "";
      const prefixes = hook.prefix === undefined ? ["", `${hook.algorithm}=`] : [hook.prefix];
      return prefixes.some(
        (prefix) =>
          sameSecret(given, prefix + digest) ||
          (hook.encoding === "hex" && sameSecret(given, prefix + digest.toUpperCase())),
      );
    },
    sign: (delivery, secret, time) => ({
      [delivery.hook.header ?? "x-signature"]:
        (delivery.hook.prefix ?? "") + customDigest(delivery, secret, time),
      ...(delivery.hook.timestamp_header && { [delivery.hook.timestamp_header]: time }),
    }),
    signedAt({ hook, headers }) {
      const time = hook.timestamp_header && (headers[hook.timestamp_header] ?? "");
      if (time === undefined) return undefined;
      return /^\d+$/.test(time) ? Number(time) * (time.length < 13 ? SECOND : 1) : Date.parse(time);
    },
  },
  github: {
    ...overBody(["x-hub-signature-256"], (digest) => `sha256=${hex(digest)}`),
    id: ({ headers }) => headers["x-github-delivery"],
  },
  standard: {
    verifies: ({ headers, body }, secret) => hasStandardSignature(headers, body, secret),
    sign({ body }, secret, time) {
      const id = `msg_${randomUUID()}`;
      return {
        "webhook-id": id,
        "webhook-timestamp": time,
        "webhook-signature": standardSignature(secret, id, time, body),
      };
    },
    signedAt: ({ headers }) => inMs(standardHeader(headers, "timestamp")),
    id: ({ headers }) => standardHeader(headers, "id"),
  },
  stripe: {
    verifies({ headers, body }, secret) {
      const expected = hex(hmac(secret, `${stripeParts(headers, "t")[0]}.`, body));
      return stripeParts(headers, "v1").some((each) => sameSecret(each, expected));
    },
    sign: ({ body }, secret, time) => ({
      "stripe-signature": `t=${time},v1=${hex(hmac(secret, `${time}.`, body))}`,
    }),
    signedAt: ({ headers }) => inMs(stripeParts(headers, "t")[0]),
    id: (_delivery, payload) => fieldOf(payload, "id"),
  },
  slack: {
    verifies: ({ headers, body }, secret) =>
      sameSecret(
        headers["x-slack-signature"] ?? "",
        slackSignature(secret, headers["x-slack-request-timestamp"] ?? "", body),
      ),
    sign: ({ body }, secret, time) => ({
      "x-slack-request-timestamp": time,
      "x-slack-signature": slackSignature(secret, time, body),
    }),
    signedAt: ({ headers }) => inMs(headers["x-slack-request-timestamp"]),
    id: (_delivery, payload) => fieldOf(payload, "event_id") ?? fieldOf(payload, "trigger_id"),
  },
  hookdeck: {
    ...overBody(["x-hookdeck-signature", "x-hookdeck-signature-2"], (digest) =>
      digest.toString("base64"),
    ),
    id: ({ headers }) => headers["x-hookdeck-eventid"] ?? headers["x-hookdeck-event-id"],
  },
  // Its timestamp is not signed, and its Request-ID changes with each try.
  sentry: { ...overBody(["sentry-hook-signature"], hex), id: bodyHash },
  linear: {
    ...overBody(["linear-signature"], hex),
    signedAt: (_delivery, payload) => Number(fieldOf(payload, "webhookTimestamp")),
    toleranceMs: MINUTE,
    id: ({ headers }) => headers["linear-delivery"],
  },
  sendgrid: {
    verifies({ headers, body }, secret) {
      const signed = Buffer.concat([
        Buffer.from(headers["x-twilio-email-event-webhook-timestamp"] ?? ""),
        body,
      ]);
      return verify(
        "sha256",
        signed,
        sendGridKey(secret),
        Buffer.from(headers["x-twilio-email-event-webhook-signature"] ?? "", "base64"),
      );
    },
    signedAt: ({ headers }) => inMs(headers["x-twilio-email-event-webhook-timestamp"]),
    // With the text, as anybody can send a mail that claims another's Message-ID.
    id(delivery, payload) {
      const mail = ["headers", "subject", "text", "html", "email"].map((key) =>
        fieldOf(payload, key),
      );
      return mail[0] || mail[4] ? JSON.stringify(mail) : bodyHash(delivery);
    },
  },
};
