import type { NamedWebhook } from "../../config/webhooks.ts";
import { decodeFile } from "../../core/decode.ts";
import { ElError } from "../../core/errors.ts";
import { newId } from "../../core/ids.ts";
import { SECOND } from "../../core/time.ts";
import type { SignedRequest } from "../../core/webhook.ts";
import { SCHEMES } from "./schemes.ts";

/** A request as the webhook's sender would make it. */
export function signForWebhook(
  name: string,
  webhook: NamedWebhook,
  secret: string | undefined,
  file: Buffer | undefined,
  contentType: string | undefined,
): SignedRequest {
  const { sign } = SCHEMES[webhook.verify];
  if (!sign)
    throw new ElError(
      "bad_request",
      `Only the sender has the private key that signs for ${name}. Send a real mail.`,
    );
  if (!secret)
    throw new ElError(
      "bad_config",
      `The webhook ${name} has no secret. Set ${webhook.secret_env}.`,
    );
  const text = file
    ? decodeFile(file)
    : JSON.stringify({ id: newId("test"), message: "A test by el trigger" });
  const isJson = /^\s*(\{|\[\s*[[{"\d\]])/.test(text);
  // Linear's timestamp is in the body, so a saved one is stale. The appended key overrides it.
  const freshText =
    webhook.verify === "linear"
      ? text.replace(/\}\s*$/, `,"webhookTimestamp":${Date.now()}}`)
      : text;
  const body = contentType && file ? file : Buffer.from(freshText);
  const type = contentType ?? (isJson ? "application/json" : "text/plain; charset=utf-8");
  return {
    path: `/hooks/${name}`,
    body,
    headers: {
      "content-type": type,
      "idempotency-key": newId("test"),
      ...sign({ webhook, body }, secret, String(Math.floor(Date.now() / SECOND))),
    },
  };
}
