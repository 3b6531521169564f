// How a delivery reads when its hook has no template.
import type { NamedWebhook } from "../../config/webhooks.ts";
import { formatCount } from "../../core/format.ts";
import { isRecord } from "../../core/json.ts";
import { quoted, safeName, truncate } from "../../core/safe-text.ts";
import { type Fields, fieldOf, textAt } from "./fields.ts";

export interface Description {
  title: string;
  quote: string;
  text?: string;
  sender?: string;
}

const MAX_LINES = 40;
const MAX_VALUE = 300;
const MAX_ALERTS = 20;
/** The fields that most senders use to say what happened. */
const HEADLINES = [
  "header:x-github-event",
  "header:sentry-hook-resource",
  "type",
  "event",
  "action",
  "status",
];

/** The values nearest the top, one to a line. */
function outline(payload: unknown): string {
  if (typeof payload !== "object" || payload === null) return truncate(String(payload), 100_000);
  const lines: string[] = [];
  const queue: [string, unknown][] = Object.entries(payload).slice(0, 1000);
  for (const [path, value] of queue) {
    if (lines.length >= MAX_LINES)
      return [...lines, "[more fields: inbox has the whole body]"].join("\n");
    if (typeof value === "object" && value !== null) {
      if (queue.length < 2000)
        queue.push(
          ...Object.entries(value)
            .slice(0, 100)
            .map(([key, child]): [string, unknown] => [`${path}.${key}`, child]),
        );
    } else if (value !== null && value !== "") {
      const text = String(value);
      lines.push(
        `${truncate(path, 80)}: ${text.length > MAX_VALUE ? `${truncate(text, MAX_VALUE)}…` : text}`,
      );
    }
  }
  return lines.join("\n");
}

function slack(fields: Fields): Description | undefined {
  const at = (...paths: string[]): string | undefined =>
    paths.map((path) => textAt(fields, path)).find((value) => value !== undefined);
  const [text, command, sender = "somebody"] = [
    at("event.text", "text"),
    at("command"),
    at("event.user", "user_name", "event.username", "event.bot_id"),
  ];
  if (text === undefined) return undefined;
  const plain = text
    .replace(/<(https?:[^|>]+)\|([^>]+)>/g, "$2 ($1)")
    .replace(/<(https?:[^>]+)>/g, "$1")
    .replaceAll("&lt;", "<")
    .replaceAll("&gt;", ">")
    .replaceAll("&amp;", "&");
  const place = `${safeName(at("event.channel", "channel_name") ?? "a channel")}${at("event.thread_ts") ? ", in a thread" : ""}`;
  return {
    title: `Slack ${command ? `command ${safeName(command)}` : "message"} from ${safeName(sender)} in ${place}`,
    quote: plain || outline(fieldOf(fields.payload, "event") ?? ""),
    sender,
  };
}

function withoutMarkup(html: string): string {
  const entities: Record<string, string> = { nbsp: " ", lt: "<", gt: ">", quot: '"', amp: "&" };
  return truncate(html, 200_000)
    .replace(/<(style|script)\b[^<]*<\/\1>/gi, "")
    .replace(/<\/?(?:br|p|div|tr|li|h\d)\b[^<>]*>/gi, "\n")
    .replace(/<[^<>]*>/g, "")
    .replace(/&(nbsp|lt|gt|quot|amp);/g, (_all, entity) => entities[entity] ?? "")
    .replace(/\s+/g, (run) => (run.includes("\n") ? "\n" : " "));
}

async function mail(fields: Fields): Promise<Description | undefined> {
  const [from, raw] = [textAt(fields, "from"), textAt(fields, "email")];
  if (from === undefined || !isRecord(fields.payload)) return undefined;
  // With "send raw" on, the mail comes whole in one field.
  const parsed = raw
    ? await (await import("postal-mime")).default.parse(raw).catch(() => undefined)
    : undefined;
  const body =
    parsed?.text ||
    textAt(fields, "text") ||
    withoutMarkup(parsed?.html ?? textAt(fields, "html") ?? "");
  const files = [...Object.values(fields.payload), ...(parsed?.attachments ?? [])].flatMap(
    (each) => (fieldOf(each, "filename") as string | undefined) ?? [],
  );
  const lines = {
    From: from,
    To: textAt(fields, "to"),
    Subject: textAt(fields, "subject"),
    SPF: textAt(fields, "SPF"),
    Attachments: files.join(", "),
  };
  const top = Object.entries(lines).flatMap(([label, value]) =>
    value ? `${label}: ${truncate(value, MAX_VALUE)}` : [],
  );
  const address = /[\w.+-]{1,64}@[\w.-]{1,120}/.exec(from.slice(-300).split("<").at(-1) ?? "")?.[0];
  return {
    title: `Mail from ${address ?? "an unknown address"}`,
    text: "The signature vouches for SendGrid. Anybody can write a mail, under any address.",
    quote: `${top.join("\n")}\n\n${truncate(body.trim(), 100_000)}`,
  };
}

function alerts({ payload }: Fields): Description | undefined {
  const all = fieldOf(payload, "alerts");
  if (
    !Array.isArray(all) ||
    !all.every((alert) => isRecord(fieldOf(alert, "labels"))) ||
    all.length === 0
  )
    return undefined;
  const firing = all.filter((alert) => alert.status !== "resolved");
  const names = [...new Set(all.map((alert) => String(alert.labels.alertname)))];
  const lines = all
    .slice(0, MAX_ALERTS)
    .map(({ status, labels: { alertname, ...labels }, annotations, generatorURL }) =>
      [
        `[${status}] ${alertname} ${Object.entries(labels)
          .map(([key, value]) => `${key}=${value}`)
          .join(" ")}`,
        ...[...Object.values(isRecord(annotations) ? annotations : {}), generatorURL]
          .filter(Boolean)
          .map((each) => `  ${truncate(String(each), MAX_VALUE)}`),
      ].join("\n"),
    );
  const state = [
    firing.length > 0 && `${formatCount(firing.length, "alert")} firing`,
    all.length > firing.length && `${formatCount(all.length - firing.length, "alert")} resolved`,
  ];
  const more = all.length > MAX_ALERTS ? [`[${all.length - MAX_ALERTS} more: inbox has them]`] : [];
  return {
    title: `${state.filter(Boolean).join(", ")}: ${names
      .slice(0, 3)
      .map((each) => safeName(each, 50))
      .join(", ")}`,
    quote: [...lines, ...more].join("\n"),
  };
}

export async function describe(
  hookName: string,
  { verify }: NamedWebhook,
  fields: Fields,
): Promise<Description> {
  const known =
    verify === "slack"
      ? slack(fields)
      : verify === "sendgrid"
        ? await mail(fields)
        : alerts(fields);
  if (known) return known;
  const said = HEADLINES.flatMap((path) => textAt(fields, path) ?? []).filter(
    (value) => value.length <= 60 && !/^[[{]/.test(value),
  );
  const what = said
    .slice(0, 2)
    .map((value) => (value.includes(" ") ? quoted(value) : safeName(value)))
    .join(" ");
  return { title: `Webhook ${hookName}${what && `: ${what}`}`, quote: outline(fields.payload) };
}
