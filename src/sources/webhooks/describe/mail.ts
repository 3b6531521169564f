import type { Email } from "postal-mime";
import { isRecord } from "../../../core/json.ts";
import { truncate } from "../../../core/safe-text.ts";
import { type Fields, textAt, valueAt } from "../fields.ts";
import { type Description, MAX_QUOTE_LENGTH, MAX_VALUE_LENGTH } from "./description.ts";

const ENTITIES: Record<string, string> = { nbsp: " ", lt: "<", gt: ">", quot: '"', amp: "&" };

function htmlToText(html: string): string {
  return truncate(html, 200_000)
    .replace(/<(style|script)\b[^<]*<\/\1>/gi, "")
    .replace(/<\/?(?:br|p|div|tr|li|h\d)\b[^<>]*>/gi, "\n")
    .replace(/<[^<>]*>/g, "")
    .replace(/&(nbsp|lt|gt|quot|amp);/g, (_all, entity) => ENTITIES[entity] ?? "")
    .replace(/\s+/g, (run) => (run.includes("\n") ? "\n" : " "));
}

/** With SendGrid's "send raw" option, the whole mail comes in one field. */
async function parseRawMail(fields: Fields): Promise<Email | undefined> {
  const raw = textAt(fields, "email");
  if (!raw) return undefined;
  const { default: PostalMime } = await import("postal-mime");
  return PostalMime.parse(raw).catch(() => undefined);
}

function addressOf(from: string): string | undefined {
  const afterName = from.slice(-300).split("<").at(-1) ?? "";
  return /[\w.+-]{1,64}@[\w.-]{1,120}/.exec(afterName)?.[0];
}

/** A mail from SendGrid's Inbound Parse. */
export async function describeMail(fields: Fields): Promise<Description | undefined> {
  const from = textAt(fields, "from");
  if (from === undefined || !isRecord(fields.payload)) return undefined;
  const raw = await parseRawMail(fields);
  const body =
    raw?.text || textAt(fields, "text") || htmlToText(raw?.html ?? textAt(fields, "html") ?? "");
  const filenames = [...Object.values(fields.payload), ...(raw?.attachments ?? [])].flatMap(
    (each) => (valueAt(each, "filename") as string | undefined) ?? [],
  );
  const headers = {
    From: from,
    To: textAt(fields, "to"),
    Subject: textAt(fields, "subject"),
    SPF: textAt(fields, "SPF"),
    Attachments: filenames.join(", "),
  };
  const headerLines = Object.entries(headers).flatMap(([label, value]) =>
    value ? `${label}: ${truncate(value, MAX_VALUE_LENGTH)}` : [],
  );
  return {
    title: `Mail from ${addressOf(from) ?? "an unknown address"}`,
    text: "The signature vouches for SendGrid. Anybody can write a mail, under any address.",
    quote: `${headerLines.join("\n")}\n\n${truncate(body.trim(), MAX_QUOTE_LENGTH)}`,
  };
}
