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
import { valueAt } from "./fields.ts";

type Headers = Record<string, string>;

export interface WebhookRequest {
  webhook: NamedWebhook;
  headers: Headers;
  body: Buffer;
}

/** How one kind of sender authenticates its requests. */
export interface Scheme {
  verifies(request: WebhookRequest, secret: string): boolean;
  /** The headers that the sender would add. `time` is in seconds. */
  sign?(request: Omit<WebhookRequest, "headers">, secret: string, time: string): Headers;
  /** The time of signing in milliseconds, if the signature covers one. */
  signedAt?(request: WebhookRequest, payload: unknown): number | undefined;
  toleranceMs?: number;
  /** What stays the same when the sender tries again. */
  id?(request: WebhookRequest, payload: unknown): unknown;
}

/** For a sender that signs the body alone. The signature may be in any of the headers. */
function bodySignature(
  headerNames: string[],
  encode: (digest: Buffer) => string,
): Pick<Scheme, "verifies" | "sign"> {
  return {
    verifies: ({ headers, body }, secret) =>
      headerNames.some((name) => sameSecret(headers[name] ?? "", encode(hmac(secret, body)))),
    sign: ({ body }, secret) => ({ [String(headerNames[0])]: encode(hmac(secret, body)) }),
  };
}

const hex = (digest: Buffer): string => digest.toString("hex");
const bodyHash = ({ body }: WebhookRequest): string => hex(sha256(body));
const secondsToMs = (seconds: string | undefined): number => Number(seconds || Number.NaN) * SECOND;
const stripeParts = (headers: Headers, key: string): string[] =>
  (headers["stripe-signature"] ?? "")
    .split(",")
    .map((part) => part.trim())
    .filter((part) => part.startsWith(`${key}=`))
    .map((part) => part.slice(key.length + 1));
const slackSignature = (secret: string, time: string, body: Buffer): string =>
  `v0=${hex(hmac(secret, `v0:${time}:`, body))}`;

function configuredDigest(
  { webhook, body }: Omit<WebhookRequest, "headers">,
  secret: string,
  time: string,
): string {
  const template = webhook.signed ?? (webhook.timestamp_header ? "{timestamp}.{body}" : "{body}");
  const [before = "", after = ""] = template
    .split("{body}")
    .map((part) => part.split("{timestamp}").join(time));
  return createHmac(webhook.algorithm, secret)
    .update(before)
    .update(body)
    .update(after)
    .digest(webhook.encoding);
}

/** A configured header holds the bare token. In `Authorization` it may follow `Bearer`. */
function tokenOf({ webhook: { header }, headers }: WebhookRequest): string | undefined {
  if (!header) return bearerToken(headers);
  if (header === "authorization") return bearerToken(headers) ?? headers.authorization;
  return headers[header];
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
      "This webhook's secret is not SendGrid's public key. Copy the key from its security policy.",
    );
  }
}

export const SCHEMES: Record<NamedWebhook["verify"], Scheme> = {
  token: {
    verifies: (request, secret) => sameSecret(tokenOf(request) ?? "", secret),
    sign: ({ webhook }, secret) =>
      webhook.header ? { [webhook.header]: secret } : { authorization: `Bearer ${secret}` },
  },
  hmac: {
    verifies(request, secret) {
      const { webhook, headers } = request;
      const digest = configuredDigest(
        request,
        secret,
        headers[webhook.timestamp_header ?? ""] ?? "",
      );
      const given = headers[webhook.header ?? "x-signature"] ?? "";
      const prefixes =
        webhook.prefix === undefined ? ["", `${webhook.algorithm}=`] : [webhook.prefix];
      return prefixes.some(
        (prefix) =>
          sameSecret(given, prefix + digest) ||
          (webhook.encoding === "hex" && sameSecret(given, prefix + digest.toUpperCase())),
      );
    },
    sign: (request, secret, time) => ({
      [request.webhook.header ?? "x-signature"]:
        (request.webhook.prefix ?? "") + configuredDigest(request, secret, time),
      ...(request.webhook.timestamp_header && { [request.webhook.timestamp_header]: time }),
    }),
    signedAt({ webhook, headers }) {
      const time = webhook.timestamp_header && (headers[webhook.timestamp_header] ?? "");
      if (time === undefined) return undefined;
      if (!/^\d+$/.test(time)) return Date.parse(time);
      const isInSeconds = time.length < 13;
      return isInSeconds ? Number(time) * SECOND : Number(time);
    },
  },
  github: {
    ...bodySignature(["x-hub-signature-256"], (digest) => `sha256=${hex(digest)}`),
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
    signedAt: ({ headers }) => secondsToMs(standardHeader(headers, "timestamp")),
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
    signedAt: ({ headers }) => secondsToMs(stripeParts(headers, "t")[0]),
    id: (_request, payload) => valueAt(payload, "id"),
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
    signedAt: ({ headers }) => secondsToMs(headers["x-slack-request-timestamp"]),
    id: (_request, payload) => valueAt(payload, "event_id") ?? valueAt(payload, "trigger_id"),
  },
  hookdeck: {
    ...bodySignature(["x-hookdeck-signature", "x-hookdeck-signature-2"], (digest) =>
      digest.toString("base64"),
    ),
    id: ({ headers }) => headers["x-hookdeck-eventid"] ?? headers["x-hookdeck-event-id"],
  },
  // Its timestamp is not signed, and its Request-ID changes with each try.
  sentry: { ...bodySignature(["sentry-hook-signature"], hex), id: bodyHash },
  linear: {
    ...bodySignature(["linear-signature"], hex),
    signedAt: (_request, payload) => Number(valueAt(payload, "webhookTimestamp")),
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
    signedAt: ({ headers }) => secondsToMs(headers["x-twilio-email-event-webhook-timestamp"]),
    // The text is part of the id, since anybody can send a mail with another's Message-ID.
    id(request, payload) {
      const mail = ["headers", "subject", "text", "html", "email"].map((key) =>
        valueAt(payload, key),
      );
      const hasHeaders = valueAt(payload, "headers") || valueAt(payload, "email");
      return hasHeaders ? JSON.stringify(mail) : bodyHash(request);
    },
  },
};
