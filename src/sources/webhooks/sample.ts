import type { NamedWebhook } from "../../config/webhooks.ts";
import { decodeFile } from "../../core/decode.ts";
import { ElError } from "../../core/errors.ts";
import { newId } from "../../core/ids.ts";
import { SECOND } from "../../core/time.ts";
import type { SignedRequest } from "../../core/webhook.ts";
import { SCHEMES } from "./schemes.ts";

/** A request as the hook's sender would make it. */
export function signForHook(
  name: string,
  hook: NamedWebhook,
  secret: string | undefined,
  given: Buffer | undefined,
  contentType: string | undefined,
): SignedRequest {
  const { sign } = SCHEMES[hook.verify];
  if (!sign)
    throw new ElError(
      "bad_request",
      `Only the sender has the private key that signs for ${name}. Send a real mail.`,
    );
  if (!secret)
    throw new ElError("bad_config", `The hook ${name} has no secret. Set ${hook.secret_env}.`);
  const text = given
    ? decodeFile(given)
    : JSON.stringify({ id: newId("test"), message: "A test by el trigger" });
  const isJson = /^\s*(\{|\[\s*[[{"\d\]])/.test(text);
  // Linear's time is in the body, so a saved one would be stale. Of two equal keys, the last counts.
  const fresh =
    hook.verify === "linear" ? text.replace(/\}\s*$/, `,"webhookTimestamp":${Date.now()}}`) : text;
  const body = contentType && given ? given : Buffer.from(fresh);
  const type = contentType ?? (isJson ? "application/json" : "text/plain; charset=utf-8");
  return {
    path: `/hooks/${name}`,
    body,
    headers: {
      "content-type": type,
      "idempotency-key": newId("test"),
      ...sign({ hook, body }, secret, String(Math.floor(Date.now() / SECOND))),
    },
  };
}
