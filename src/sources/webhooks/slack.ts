import { ElError } from "../../core/errors.ts";
import { safeName } from "../../core/safe-text.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { valueAt } from "./fields.ts";
import { postReply } from "./post-reply.ts";

export interface SlackThread {
  channel: string;
  thread_ts?: string;
}

const EDIT_SUBTYPES = ["message_changed", "message_deleted", "message_replied"];

export function whySlackIsIgnored(payload: unknown): string | undefined {
  const at = (path: string): unknown => valueAt(payload, path);
  const isOwnApp =
    at("api_app_id") !== undefined &&
    [at("event.app_id"), at("event.bot_profile.app_id")].includes(at("api_app_id"));
  const isOwnUser =
    at("authorizations.0.is_bot") === true && at("authorizations.0.user_id") === at("event.user");
  // A bot that does not say whose it is may be this one.
  const isUnidentifiedBot =
    at("event.bot_id") &&
    at("event.subtype") !== "bot_message" &&
    !at("event.app_id") &&
    !at("authorizations");
  if (isOwnApp || isOwnUser || isUnidentifiedBot) return "it is the bot's own message";
  const isEdit = EDIT_SUBTYPES.includes(String(at("event.subtype")));
  return isEdit ? "it is a change to an earlier message" : undefined;
}

/** Identifies a message, since a mention comes twice: as a message, and as `app_mention`. */
export function slackMessageKey(payload: unknown): string | undefined {
  const channel = valueAt(payload, "event.channel");
  const ts = valueAt(payload, "event.ts");
  return channel && ts ? `${channel}:${ts}` : undefined;
}

export function slackThreadOf(payload: unknown): SlackThread | undefined {
  const channel = valueAt(payload, "event.channel") ?? valueAt(payload, "channel_id");
  const thread = valueAt(payload, "event.thread_ts") ?? valueAt(payload, "event.ts");
  return typeof channel === "string"
    ? { channel, thread_ts: typeof thread === "string" ? thread : undefined }
    : undefined;
}

export async function replyInSlack(
  apiUrl: string,
  tokenVariable: string,
  thread: SlackThread,
  text: string,
  ctx: SourceContext,
): Promise<string> {
  const [token] = ctx.secrets(tokenVariable);
  if (!token)
    throw new ElError(
      "no_token",
      `There is no Slack bot token to reply with. Set ${tokenVariable}.`,
    );
  // Unescaped, `<!channel>` would notify everybody.
  const escaped = text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  const response = await postReply(
    {
      recipient: "Slack",
      url: `${apiUrl}/chat.postMessage`,
      body: JSON.stringify({ ...thread, text: escaped }),
      headers: () => ({ authorization: `Bearer ${token}` }),
      isIdempotent: false,
    },
    ctx.signal,
  );
  // Slack answers a failure with 200 too.
  const { ok, error = "no reason" } = (await response.json().catch(() => ({}))) as {
    ok?: boolean;
    error?: string;
  };
  if (!ok)
    throw new ElError(
      "upstream",
      `Slack refused the reply: ${safeName(String(error))}. ` +
        "The bot needs chat:write, and must be in the channel.",
    );
  return "Replied in Slack.";
}
