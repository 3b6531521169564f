import { safeName } from "../../../core/safe-text.ts";
import { type Fields, textAt, valueAt } from "../fields.ts";
import type { Description } from "./description.ts";
import { outline } from "./outline.ts";

function withoutSlackMarkup(text: string): string {
  return text
    .replace(/<(https?:[^|>]+)\|([^>]+)>/g, "$2 ($1)")
    .replace(/<(https?:[^>]+)>/g, "$1")
    .replaceAll("&lt;", "<")
    .replaceAll("&gt;", ">")
    .replaceAll("&amp;", "&");
}

/** A message or a slash command. Undefined for anything that has no text. */
export function describeSlackMessage(fields: Fields): Description | undefined {
  const firstOf = (...paths: string[]): string | undefined =>
    paths.map((path) => textAt(fields, path)).find((value) => value !== undefined);
  const text = firstOf("event.text", "text");
  if (text === undefined) return undefined;
  const command = textAt(fields, "command");
  const what = command ? `command ${safeName(command)}` : "message";
  const sender = firstOf("event.user", "user_name", "event.username", "event.bot_id") ?? "somebody";
  const channel = safeName(firstOf("event.channel", "channel_name") ?? "a channel");
  const thread = textAt(fields, "event.thread_ts") ? ", in a thread" : "";
  return {
    title: `Slack ${what} from ${safeName(sender)} in ${channel}${thread}`,
    quote: withoutSlackMarkup(text) || outline(valueAt(fields.payload, "event") ?? ""),
    sender,
  };
}
