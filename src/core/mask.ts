const TOKEN_SHAPES = new RegExp(
  [
    "\\bgh[pousr]_[A-Za-z0-9]{30,255}",
    "\\bgithub_pat_\\w{30,255}",
    "\\bgl(?:pat|ptt|dt|rt|cbt)-[\\w.-]{20,255}",
    "\\bxox[abeprs]-[\\w-]{10,255}",
    "\\bsk-(?:ant|proj)-[\\w-]{20,255}",
    "\\b(?:[sr]k_live|whsec)_[A-Za-z0-9+/=]{16,255}",
    "\\bnpm_[A-Za-z0-9]{36}",
    "\\b(?:AKIA|ASIA)[A-Z0-9]{16}\\b",
    "\\bAIza[\\w-]{35}",
    "\\beyJ[\\w-]{10,2000}\\.eyJ[\\w-]{10,4000}\\.[\\w-]{10,2000}",
    "(?<=[Aa]uthorization: (?:[Bb]earer|[Bb]asic|token) )[\\w.+/=-]{16,4000}",
    "(?<=://[^\\s/:@]{1,100}:)(?![$%{<*]|pass(?:word)?@|postgres@)[^\\s/@]{6,255}(?=@)",
    "-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----[\\sA-Za-z0-9+/=]{0,8000}" +
      "(?:-----END [A-Z ]{0,20}PRIVATE KEY-----)?",
  ]
    // In JSON a token may follow an escaped line break, which ends in a letter.
    .map((shape) => shape.replace(/^\\b/, "(?:\\b|(?<=\\\\[nrt]))"))
    .join("|"),
  "g",
);

/** Every shape has one of these, and most text has none. */
const HINT =
  /gh[pousr]_|_pat_|gl\w+-|xox|sk-|k_live|whsec|npm_|A[KS]IA|AIza|eyJ|uthorization: |@|PRIVATE KEY/;
/** A sender may put its own secret into a body, under such a name. */
const SECRET_FIELD = /(?:token|secret|password|private_key|api_?key|response_url)$/i;

/** Shorter values would match ordinary words. */
const MIN_SECRET_LENGTH = 8;

/** A secret's line ends stay, so that the lines of a log keep their numbers. */
function stars(secret: string): string {
  return `***${secret.replace(/[^\n]/g, "")}`;
}

/** Replaces token-shaped text, and the given secrets, with `***`. */
export function mask(text: string, secrets: Iterable<string> = []): string {
  let masked = text;
  for (const secret of secrets) {
    if (secret.length >= MIN_SECRET_LENGTH) masked = masked.replaceAll(secret, stars);
  }
  return HINT.test(masked) ? masked.replace(TOKEN_SHAPES, stars) : masked;
}

export function isSecretField(name: string): boolean {
  return SECRET_FIELD.test(name);
}

/** A copy of parsed JSON without the values of such fields. */
export function maskFields(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(maskFields);
  if (typeof value !== "object" || value === null) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, child]) => [
      key,
      typeof child === "string" && isSecretField(key) ? "***" : maskFields(child),
    ]),
  );
}
