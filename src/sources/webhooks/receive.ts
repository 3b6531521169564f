import { rotatingSecrets } from "../../auth/token.ts";
import { type NamedWebhook, namedWebhooks } from "../../config/webhooks.ts";
import { ElError } from "../../core/errors.ts";
import type { Incoming, RawRequest } from "../../core/request.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { SECOND } from "../../core/time.ts";
import { answerWith, checkFreshness, TOLERANCE_MS } from "../../core/webhook.ts";
import { parseBody } from "./body.ts";
import { hashOf, toDraft } from "./draft.ts";
import { type Fields, keyFrom, valueAt } from "./fields.ts";
import { SCHEMES, type WebhookRequest } from "./schemes.ts";

/** What a relay sends along with a request. */
interface RelayNote {
  name: string;
  /** The webhook's config on the relay. */
  hook: unknown;
}

export async function receive(
  name: string,
  webhook: NamedWebhook,
  incoming: Incoming,
  ctx: SourceContext,
): Promise<Response> {
  const request = await authenticate(name, webhook, incoming, ctx);
  const { headers, body } = request;
  const payload = await parseBody(body, headers["content-type"]);
  checkSignedTime(request, payload, ctx.now());
  const isSlack = webhook.verify === "slack";
  if (isSlack && valueAt(payload, "type") === "url_verification")
    return Response.json({ challenge: valueAt(payload, "challenge") });

  const fields = { payload, headers };
  // Each machine decides for itself where a reply goes, and what the model is told to do.
  const sharedConfig = { ...webhook, reply_url: undefined, instruction: undefined };
  const [outcome] = await ctx.emit(await toDraft(name, webhook, fields), {
    ...identityOf(name, request, fields),
    headers: webhook.header ? { ...headers, [webhook.header]: "***" } : headers,
    body,
    about: webhook.channel ?? name,
    note: { name, hook: sharedConfig } satisfies RelayNote,
  });
  if (!isSlack) return answerWith(outcome);
  // Slack wants exactly 200, and shows the answer to a command in the channel.
  return valueAt(payload, "command") ? new Response() : new Response(answerWith(outcome).body);
}

/** A machine uses its own config for the webhook if it has one, and otherwise the relay's. */
export async function receiveRelayed(
  ownWebhooks: Map<string, NamedWebhook>,
  request: RawRequest & { about: string },
  ctx: SourceContext,
): Promise<void> {
  const { name, hook: relayConfig } = request.note as RelayNote;
  const webhook =
    ownWebhooks.get(name) ?? (namedWebhooks.parse({ [name]: relayConfig })[name] as NamedWebhook);
  const { headers, body, about: channel } = request;
  const payload = await parseBody(Buffer.from(body), headers["content-type"]);
  const draft = await toDraft(name, webhook, { headers, payload });
  const to = { type: "channel", channel, fallbackAgent: false } as const;
  await ctx.emit("ignored" in draft ? draft : { ...draft, to }, request);
}

async function authenticate(
  name: string,
  webhook: NamedWebhook,
  incoming: Incoming,
  ctx: SourceContext,
): Promise<WebhookRequest> {
  const { verify, secret_env } = webhook;
  const secrets = rotatingSecrets(ctx, secret_env);
  if (secrets.length === 0)
    throw new ElError(
      "unauthenticated",
      `The webhook ${name} has no secret, so it refuses everything. Set ${secret_env}.`,
    );
  const request = { webhook, headers: incoming.headers, body: await incoming.body() };
  if (secrets.some((secret) => SCHEMES[verify].verifies(request, secret))) return request;
  throw new ElError(
    "unauthenticated",
    `The ${verify} proof for the webhook ${name} is missing or wrong. ` +
      `Give the sender the secret in ${secret_env}.`,
  );
}

function checkSignedTime(request: WebhookRequest, payload: unknown, now: number): void {
  const { verify, tolerance_seconds } = request.webhook;
  const scheme = SCHEMES[verify];
  const signedAt = scheme.signedAt?.(request, payload);
  const toleranceMs = tolerance_seconds ? tolerance_seconds * SECOND : scheme.toleranceMs;
  if (signedAt !== undefined) checkFreshness(signedAt, now, toleranceMs);
}

/** The id by which a repeat of the request is recognised. */
function identityOf(
  name: string,
  request: WebhookRequest,
  fields: Fields,
): Pick<RawRequest, "id" | "rememberMs"> {
  const { webhook, headers, body } = request;
  const id = webhook.id
    ? keyFrom(webhook.id, fields)
    : SCHEMES[webhook.verify].id?.(request, fields.payload) || headers["idempotency-key"];
  if (id) return { id: `${name}:${hashOf(String(id))}` };
  if (webhook.verify === "token") return {};
  // Without an id, the same signed body counts as a retry for a while, and later as a new event.
  return { id: `${name}:${hashOf(body)}`, rememberMs: TOLERANCE_MS };
}
