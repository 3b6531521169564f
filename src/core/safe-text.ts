/** The tag that marks third-party text. Text inside it can neither close it nor open another. */
export const DATA_TAG = "untrusted";

// Controls (but tab and newline), bidi overrides, zero-width and tag characters: they hide text from people only.
const INVISIBLE =
  /[^\P{Cc}\t\n]|[\u00ad\u061c\u180e\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff\u{e0000}-\u{e007f}]/gu;
// Joiners belong in emoji and in some scripts; beside ASCII they can only disguise a word.
const STRAY_JOINERS = /(?<=[ -~])[\u200c\u200d]+/g;

// Tags that carry authority in a model's context. They are disarmed everywhere, in code too.
const RESERVED = [
  `channel|${DATA_TAG}|system|human|assistant|instructions?|important|thinking|invoke|parameter`,
  "(?:system|user|tool|function|task|command|local|bash|ide|hook|session|agent|teammate|cross|channel)[-_][\\w-]*",
  "[\\w-]{1,40}[-_](?:reminder|notification|hook|instructions?)|antml[\\w:-]*",
].join("|");
const RESERVED_TAG = new RegExp(`[<＜﹤](?=\\s*(?:/\\s*)?(?:${RESERVED})(?![\\w.-]))`, "gi");
const ANY_TAG = /<(?=\/?[a-z][\w:-]*(?:\s|\/?>|$))/gi;
const CODE_SPAN = /(`+[^`\n]*`+)/;
const FENCE = /^[ \t>]*(`{3,}(?=[^`]*$)|~{3,})(.*)$/;

/** Removes what is invisible and disarms reserved tags by turning their `<` into `‹`. Code stays readable. */
export function neutralise(text: string): string {
  return text
    .replace(/\r\n?|[\u2028\u2029\u0085]/g, "\n")
    .replace(INVISIBLE, "")
    .replace(STRAY_JOINERS, "")
    .replace(RESERVED_TAG, "‹");
}

/** Applies `change` to the parts of a Markdown text that are not fenced code. */
export function outsideFences(markdown: string, change: (prose: string) => string): string {
  const parts: string[] = [];
  let prose: string[] = [];
  let fence: string | undefined;
  const flush = (): void => {
    if (prose.length > 0) parts.push(change(prose.join("\n")));
    prose = [];
  };
  for (const line of markdown.split("\n")) {
    const [, marker, rest] = FENCE.exec(line) ?? [];
    if (!fence && !marker) {
      prose.push(line);
      continue;
    }
    flush();
    parts.push(line);
    if (!fence) fence = marker;
    else if (marker?.startsWith(fence) && !rest?.trim()) fence = undefined;
  }
  flush();
  return parts.join("\n");
}

/** For Markdown that a person wrote: as `neutralise`, and outside code no tag of any name survives. */
export function neutraliseMarkdown(markdown: string): string {
  return outsideFences(neutralise(markdown), (prose) =>
    prose
      .split(CODE_SPAN)
      .map((part, i) => (i % 2 === 1 ? part : part.replace(ANY_TAG, "‹")))
      .join(""),
  );
}

/** The first `max` characters, never ending in half a surrogate pair. */
export function head(text: string, max: number): string {
  if (text.length <= max) return text;
  return text.slice(0, Math.max(0, max)).replace(/[\ud800-\udbff]$/, "");
}

/** One bounded line. */
export function oneLine(text: string, max = 200): string {
  const line = neutralise(head(text, max * 4))
    .replace(/\s+/g, " ")
    .trim();
  return line.length > max ? `${head(line, max - 1)}…` : line;
}

/** A name or title that somebody else chose, in quotes that it cannot leave. */
export function quoted(text: string, max = 120): string {
  return `"${oneLine(text, max).replaceAll('"', "'").replace(ANY_TAG, "‹")}"`;
}

/** A login, path, branch or URL: bare while it is plainly one word, else quoted. */
export function name(text: string, max = 120): string {
  return text.length <= max && /^[\w./@:+#=?&%[\]-]+$/.test(text) ? text : quoted(text, max);
}

/** Third-party text, marked as data. */
export function asData(text: string): string {
  return `<${DATA_TAG}>\n${neutralise(text)}\n</${DATA_TAG}>`;
}

/** Meta that Claude Code accepts: identifier keys, string values that cannot leave their attribute, and no `source`. */
export function safeMeta(meta: Record<string, unknown>): Record<string, string> {
  const entries = Object.entries(meta)
    .filter(([key, value]) => /^[a-z_]\w{0,63}$/i.test(key) && key !== "source" && value != null && value !== "")
    .slice(0, 32)
    .map(([key, value]) => [key, oneLine(String(value), 256).replace(/["<>]/g, "_")]);
  return Object.fromEntries(entries);
}
