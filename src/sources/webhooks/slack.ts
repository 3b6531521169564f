import { ElError } from "../../core/errors.ts";
import { safeName } from "../../core/safe-text.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { fieldOf } from "./fields.ts";
import { post } from "./post.ts";

export interface SlackThread {
  channel: string;
  thread_ts?: string;
}

export function whySlackIsIgnored(payload: unknown): string | undefined {
  const at = (path: string): unknown => fieldOf(payload, path);
  const isOwnApp =
    at("api_app_id") !== undefined &&
    [at("event.app_id"), at("event.bot_profile.app_id")].includes(at("api_app_id"));
  const isOwnUser =
    at("authorizations.0.is_bot") === true && at("authorizations.0.user_id") === at("event.user");
  // A bot that does not say whose it is may be this one.
  const isNamelessBot =
    at("event.bot_id") &&
    at("event.subtype") !== "bot_message" &&
    !at("event.app_id") &&
    !at("authorizations");
  if (isOwnApp || isOwnUser || isNamelessBot) return "it is the bot's own message";
  return ["message_changed", "message_deleted", "message_replied"].includes(
    String(at("event.subtype")),
  )
    ? "it is a change to an earlier message"
    : undefined;
}

/** A mention comes twice: as a message, and as `app_mention`. */
export function slackKey(payload: unknown): string | undefined {
  const [channel, ts] = [fieldOf(payload, "event.channel"), fieldOf(payload, "event.ts")];
  return channel && ts ? `${channel}:${ts}` : undefined;
}

export function slackThreadOf(payload: unknown): SlackThread | undefined {
  const channel = fieldOf(payload, "event.channel") ?? fieldOf(payload, "channel_id");
  const thread = fieldOf(payload, "event.thread_ts") ?? fieldOf(payload, "event.ts");
  return typeof channel === "string"
    ? { channel, thread_ts: typeof thread === "string" ? thread : undefined }
    : undefined;
}

export async function replyInSlack(
  api: string,
  variable: string,
  thread: SlackThread,
  text: string,
  ctx: SourceContext,
): Promise<string> {
  const [token] = ctx.secrets(variable);
  if (!token)
    throw new ElError("no_token", `There is no Slack bot token to reply with. Set ${variable}.`);
  // Unescaped, `<!channel>` would ring everybody.
  const escaped = text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  const headers = (): Record<string, string> => ({ authorization: `Bearer ${token}` });
  const response = await post(
    "Slack",
    `${api}/chat.postMessage`,
    JSON.stringify({ ...thread, text: escaped }),
    headers,
    ctx.signal,
    { isRepeatable: false },
  );
  // Slack answers a failure with 200 too.
  const { ok, error = "no reason" } = (await response.json().catch(() => ({}))) as {
    ok?: boolean;
    error?: string;
  };
  if (!ok)
    throw new ElError(
      "upstream",
      `Slack refused the reply: ${safeName(String(error))}. The bot needs chat:write, and must be in the channel.`,
    );
  return "Replied in Slack.";
}
