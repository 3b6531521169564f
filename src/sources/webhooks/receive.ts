import { rotatingSecrets } from "../../auth/token.ts";
import { namedWebhooks as hooksSchema, type NamedWebhook } from "../../config/webhooks.ts";
import { sha256 } from "../../core/compare.ts";
import { ElError } from "../../core/errors.ts";
import type { Draft } from "../../core/event.ts";
import { maskFields } from "../../core/mask.ts";
import type { Incoming, RawRequest } from "../../core/request.ts";
import { safeName, truncate } from "../../core/safe-text.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { SECOND } from "../../core/time.ts";
import { answerWith, checkFreshness, TOLERANCE_MS } from "../../core/webhook.ts";
import { parseBody } from "./body.ts";
import { type Description, describe } from "./describe.ts";
import { type Fields, fieldOf, fill, keyFrom, unmet } from "./fields.ts";
import { replyTargetOf } from "./reply.ts";
import { type Delivery, SCHEMES } from "./schemes.ts";
import { slackKey, whySlackIsIgnored } from "./slack.ts";

const MAX_WHOLE = 1_500_000;
/** A longer value does not fit a title, and goes below it. */
const MAX_IN_TITLE = 80;

const hashed = (text: string | Buffer): string => sha256(text).toString("base64url");

export async function receive(
  hookName: string,
  hook: NamedWebhook,
  request: Incoming,
  ctx: SourceContext,
): Promise<Response> {
  const secrets = rotatingSecrets(ctx, hook.secret_env);
  if (secrets.length === 0)
    throw new ElError(
      "unauthenticated",
      `The hook ${hookName} has no secret, so it refuses everything. Set ${hook.secret_env}.`,
    );
  const { headers } = request;
  const delivery = { hook, headers, body: await request.body() };
  const scheme = SCHEMES[hook.verify];
  if (!secrets.some((secret) => scheme.verifies(delivery, secret))) {
    throw new ElError(
      "unauthenticated",
      `The ${hook.verify} proof for the hook ${hookName} is missing or wrong. Give the sender the secret in ${hook.secret_env}.`,
    );
  }
  const payload = await parseBody(delivery.body, headers["content-type"]);
  const signedAt = scheme.signedAt?.(delivery, payload);
  if (signedAt !== undefined)
    checkFreshness(
      signedAt,
      ctx.now(),
      hook.tolerance_seconds ? hook.tolerance_seconds * SECOND : scheme.toleranceMs,
    );
  if (hook.verify === "slack" && fieldOf(payload, "type") === "url_verification")
    return Response.json({ challenge: fieldOf(payload, "challenge") });

  const fields = { payload, headers };
  const [outcome] = await ctx.emit(await toDraft(hookName, hook, fields), {
    ...identify(hookName, delivery, fields),
    headers: hook.header ? { ...headers, [hook.header]: "***" } : headers,
    body: delivery.body,
    about: hook.channel ?? hookName,
    // Where a reply goes, and what the model is told to do, is each machine's own affair.
    note: { name: hookName, hook: { ...hook, reply_url: undefined, instruction: undefined } },
  });
  // Slack shows the answer to a command in the channel, and wants exactly 200.
  if (hook.verify === "slack")
    return fieldOf(payload, "command") ? new Response() : new Response(answerWith(outcome).body);
  return answerWith(outcome);
}

/** A machine that has a hook of that name reads the delivery its own way, and any other as the relay would. */
export async function takeRelayed(
  own: Map<string, NamedWebhook>,
  request: RawRequest & { about: string },
  ctx: SourceContext,
): Promise<void> {
  const { name: hookName, hook: relays } = request.note as { name: string; hook: unknown };
  const hook =
    own.get(hookName) ?? (hooksSchema.parse({ [hookName]: relays })[hookName] as NamedWebhook);
  const { headers, body, about: channel } = request;
  const draft = await toDraft(hookName, hook, {
    headers,
    payload: await parseBody(Buffer.from(body), headers["content-type"]),
  });
  await ctx.emit(
    "ignored" in draft
      ? draft
      : { ...draft, to: { type: "channel", channel, fallbackAgent: false } },
    request,
  );
}

function identify(
  hookName: string,
  delivery: Delivery,
  fields: Fields,
): Pick<RawRequest, "id" | "rememberMs"> {
  const { hook, headers, body } = delivery;
  const id = hook.id
    ? keyFrom(hook.id, fields)
    : SCHEMES[hook.verify].id?.(delivery, fields.payload) || headers["idempotency-key"];
  if (id) return { id: `${hookName}:${hashed(String(id))}` };
  // With no id, the same signed bytes are a retry for a while, and after that may be news again.
  return hook.verify === "token"
    ? {}
    : { id: `${hookName}:${hashed(body)}`, rememberMs: TOLERANCE_MS };
}

async function toDraft(hookName: string, hook: NamedWebhook, fields: Fields): Promise<Draft> {
  const isSlack = hook.verify === "slack";
  const ignored =
    (isSlack ? whySlackIsIgnored(fields.payload) : undefined) ?? unmet(hook.when, fields);
  if (ignored) return { kind: "hook", title: `Webhook ${hookName}`, ignored, reconsider: true };

  const payload = maskFields(fields.payload);
  const { sender, ...said } = hook.template
    ? fromTemplate(hook.template, fields)
    : await describe(hookName, hook, { ...fields, payload });
  const whole = typeof payload === "string" ? payload : JSON.stringify(payload, null, 1);
  const channel = hook.channel ?? hookName;
  const group = hook.group_by ? (keyFrom(hook.group_by, fields) ?? "") : "";
  const key = isSlack ? slackKey(fields.payload) : undefined;
  return {
    ...said,
    kind: "hook",
    key: key && `${hookName}:${key}`,
    whole:
      whole.length > MAX_WHOLE
        ? `${truncate(whole, MAX_WHOLE)}\n[${whole.length - MAX_WHOLE} characters omitted: the console has the request]`
        : whole,
    meta: { ...hook.meta, hook: hookName, channel, ...(sender && { sender }) },
    to: { type: "channel", channel },
    replyTo: replyTargetOf(hookName, hook, fields.payload),
    debounce:
      hook.debounce_ms > 0
        ? { key: `${hookName}:${hashed(group)}`, windowMs: hook.debounce_ms, maxEvents: 200 }
        : undefined,
  };
}

/** The first line is the title, where each of the sender's values is one word or in quotes. The rest is data. */
function fromTemplate(template: string, fields: Fields): Description {
  const [first = "", ...rest] = template.trim().split("\n");
  let isCut = false;
  const title = fill(first, fields, (value) => {
    isCut ||= value.length > MAX_IN_TITLE || value.includes("\n");
    return safeName(value, MAX_IN_TITLE);
  });
  return {
    title,
    quote: truncate(
      fill((isCut || title.length > 240 ? [first, ...rest] : rest).join("\n"), fields),
      100_000,
    ),
  };
}
