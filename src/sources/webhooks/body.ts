import { once } from "node:events";
import { MIMEType } from "node:util";
import { Dicer } from "@fastify/busboy";
import { sniffEncoding } from "../../core/decode.ts";
import { ElError } from "../../core/errors.ts";
import { isRecord, parseJson } from "../../core/json.ts";

const MAX_FIELDS = 1000;

function parseMimeType(header: string | undefined): MIMEType {
  try {
    return new MIMEType(header ?? "");
  } catch {
    return new MIMEType("text/plain");
  }
}

function decode(bytes: Uint8Array, charset: string | null | undefined): string {
  const sniffed = sniffEncoding(bytes);
  try {
    return new TextDecoder(sniffed === "utf-8" ? charset || sniffed : sniffed).decode(bytes);
  } catch {
    // An unknown charset is no reason to lose a signed delivery.
    return new TextDecoder().decode(bytes);
  }
}

/** A name that occurs more than once gets a list of values. */
function groupFields(entries: [string, unknown][]): Record<string, unknown> {
  if (entries.length > MAX_FIELDS)
    throw new ElError("too_large", `A form may have ${MAX_FIELDS} fields. Send JSON.`);
  const lists = new Map<string, unknown[]>();
  for (const [key, value] of entries) lists.set(key, [...(lists.get(key) ?? []), value]);
  return Object.fromEntries(
    [...lists].map(([key, values]) => [key, values.length === 1 ? values[0] : values]),
  );
}

function parseJsonOrText(text: string): unknown {
  try {
    return /^\s*[[{]/.test(text) ? parseJson(text) : text;
  } catch {
    return text;
  }
}

/** Unlike `URLSearchParams`, this decodes escapes in the declared charset. */
function unescapeFormText(text: string, charset: string | null): string {
  const latin1 = text
    .replaceAll("+", " ")
    .replace(/%([0-9a-f]{2})/gi, (_all, code) => String.fromCharCode(Number.parseInt(code, 16)));
  return decode(Buffer.from(latin1, "latin1"), charset);
}

function parseForm(body: Buffer, charset: string | null): unknown {
  const pairs = body
    .toString("latin1")
    .split("&", MAX_FIELDS + 1)
    .filter(Boolean);
  const form = groupFields(
    pairs.map((pair) => {
      const [, name = "", value = ""] = /^([^=]*)=?(.*)$/s.exec(pair) ?? [];
      return [unescapeFormText(name, charset), unescapeFormText(value, charset)];
    }),
  );
  // GitHub's forms and Slack's buttons have all their JSON in this one field.
  return pairs.length === 1 && typeof form.payload === "string"
    ? parseJsonOrText(form.payload)
    : form;
}

interface Part {
  headers: Record<string, string[] | undefined>;
  chunks: Buffer[];
}

async function splitParts(body: Buffer, type: MIMEType): Promise<Part[]> {
  const parts: Part[] = [];
  try {
    const dicer = new Dicer({ boundary: type.params.get("boundary") as string });
    dicer.on("part", (stream) => {
      const part: Part = { headers: {}, chunks: [] };
      if (parts.push(part) > MAX_FIELDS) throw new Error("too many parts");
      stream
        .on("header", (headers) => Object.assign(part.headers, headers))
        .on("data", (chunk) => part.chunks.push(chunk as Buffer))
        .on("error", (error) => dicer.emit("error", error));
    });
    // `once` reports the first error. Without a listener, a later one would crash the process.
    dicer.on("error", () => undefined);
    const finished = once(dicer, "finish");
    dicer.end(body);
    await finished;
  } catch {
    throw new ElError(
      "bad_request",
      "The body is not multipart with the boundary of its Content-Type, " +
        `or has over ${MAX_FIELDS} parts.`,
    );
  }
  return parts;
}

/** A file is represented by its name, type and size. */
async function parseMultipart(body: Buffer, type: MIMEType): Promise<unknown> {
  const fields = (await splitParts(body, type)).map(({ headers, chunks }) => {
    const { params } = parseMimeType(`form/${headers["content-disposition"]?.[0]}`);
    return {
      name: params.get("name") ?? "",
      filename: params.get("filename"),
      type: parseMimeType(headers["content-type"]?.[0]),
      bytes: Buffer.concat(chunks),
    };
  });
  // SendGrid gives each field's charset in a field.
  const charsets = parseJsonOrText(
    fields.find(({ name }) => name === "charsets")?.bytes.toString() ?? "",
  );
  const charsetOf = (name: string): string | null =>
    isRecord(charsets) && typeof charsets[name] === "string"
      ? charsets[name]
      : type.params.get("charset");
  return groupFields(
    fields.map(({ name, filename, type: partType, bytes }) => [
      name,
      filename === null
        ? decode(bytes, partType.params.get("charset") ?? charsetOf(name))
        : {
            filename: decode(Buffer.from(filename, "latin1"), "utf-8"),
            type: partType.essence,
            bytes: bytes.length,
          },
    ]),
  );
}

/** JSON, a form's fields, or text. */
export async function parseBody(body: Buffer, contentType: string | undefined): Promise<unknown> {
  const type = parseMimeType(contentType);
  if (type.essence === "multipart/form-data") return parseMultipart(body, type);
  const charset = type.params.get("charset");
  const text = decode(body, charset);
  if (/[/+]json$/.test(type.essence) && text.trim()) return parseJson(text);
  // `curl -d` declares a form whatever the body holds, so it must also look like one.
  const isForm = type.essence === "application/x-www-form-urlencoded" && /^[^\s={]+=/.test(text);
  return isForm ? parseForm(body, charset) : parseJsonOrText(text);
}
