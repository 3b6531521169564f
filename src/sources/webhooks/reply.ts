import { randomUUID } from "node:crypto";
import type { Settings } from "../../config/load.ts";
import { type NamedWebhook, SLACK_TOKEN } from "../../config/webhooks.ts";
import { ElError } from "../../core/errors.ts";
import type { ReplyTo } from "../../core/event.ts";
import { safeName } from "../../core/safe-text.ts";
import type { Reply } from "../../core/source.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { SECOND } from "../../core/time.ts";
import { standardSignature } from "../../core/webhook.ts";
import { post } from "./post.ts";
import { replyInSlack, type SlackThread, slackThreadOf } from "./slack.ts";

/** It has no address. That comes from the config when the reply is sent, and never from a payload. */
interface Target {
  hook: string;
  thread?: SlackThread;
}

export function replyTargetOf(
  hookName: string,
  hook: NamedWebhook,
  payload: unknown,
): ReplyTo | undefined {
  const thread = hook.verify === "slack" ? slackThreadOf(payload) : undefined;
  if (!thread && !hook.reply_url) return undefined;
  const label = thread
    ? `the Slack thread ${safeName(`${thread.channel}/${thread.thread_ts ?? ""}`)}`
    : `the hook ${hookName}`;
  return { label, target: { hook: hookName, thread } satisfies Target };
}

export async function sendReply(
  { config, homeConfig, variables }: Settings,
  { event, target, text, done }: Reply,
  ctx: SourceContext,
): Promise<string> {
  const { hook: hookName, thread } = target as Target;
  // A machine that got it from a relay need not have the hook.
  const hook = config.hooks[hookName] ?? homeConfig.hooks[hookName];
  const tokenVariable = hook?.bot_token_env ?? SLACK_TOKEN;
  if (thread && (!hook?.reply_url || ctx.secrets(tokenVariable).length > 0)) {
    return replyInSlack(
      (variables.get("SLACK_API_URL") ?? "https://slack.com/api").replace(/\/+$/, ""),
      tokenVariable,
      thread,
      text,
      ctx,
    );
  }
  if (!hook?.reply_url)
    throw new ElError(
      "bad_config",
      `This session's config has no reply_url for the hook ${hookName}.`,
    );
  // SendGrid's "secret" is a public key, with which anybody could sign.
  const variable =
    hook.reply_secret_env ?? (hook.verify === "sendgrid" ? undefined : hook.secret_env);
  const [secret] = variable ? ctx.secrets(variable) : [];
  if (!secret)
    throw new ElError(
      "bad_config",
      `There is no secret to sign the reply with. Set ${variable ?? "the hook's reply_secret_env"}.`,
    );

  const id = `msg_${randomUUID()}`;
  const body = JSON.stringify({ event_id: event.id, hook: hookName, text, done });
  const headers = (): Record<string, string> => {
    const time = String(Math.floor(ctx.now() / SECOND));
    return {
      "webhook-id": id,
      "webhook-timestamp": time,
      "webhook-signature": standardSignature(secret, id, time, Buffer.from(body)),
    };
  };
  await (
    await post(`The reply_url of ${hookName}`, hook.reply_url, body, headers, ctx.signal)
  ).body?.cancel();
  return `Replied to the hook ${hookName}.`;
}
