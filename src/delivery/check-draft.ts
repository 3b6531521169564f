import { ElError } from "../core/errors.ts";
import { isRecord } from "../core/json.ts";

const isText = (value: unknown): boolean => typeof value === "string";
const isSpan = (value: unknown): boolean => Number.isFinite(value) && (value as number) >= 0;
const optional = (value: unknown, check: (value: unknown) => boolean): boolean =>
  value === undefined || check(value);
const hasTexts = (value: unknown, ...keys: string[]): value is Record<string, unknown> =>
  isRecord(value) && keys.every((key) => isText(value[key]));

const AUDIENCES: Record<string, string[]> = {
  channel: ["channel"],
  session: ["session"],
  repo: ["host", "repo"],
};

function isAudience(to: unknown): boolean {
  const keys =
    hasTexts(to, "type") && Object.hasOwn(AUDIENCES, String(to.type)) && AUDIENCES[String(to.type)];
  return (
    !!keys &&
    hasTexts(to, ...keys) &&
    ["branch", "fork", "author"].every((key) => optional(to[key], isText))
  );
}

const FIELDS: [string, (value: unknown) => boolean, string][] = [
  ...["text", "quote", "whole", "key", "ignored", "pending"].map((key): (typeof FIELDS)[number] => [
    key,
    isText,
    "text",
  ]),
  ["afterMs", isSpan, "a number"],
  [
    "to",
    isAudience,
    '{ type: "channel", channel }, { type: "session", session } or { type: "repo", host, repo }',
  ],
  [
    "debounce",
    (value) =>
      hasTexts(value, "key") &&
      isSpan(value.windowMs) &&
      ["cooldownMs", "maxEvents", "slideUpToMs"].every((key) => optional(value[key], isSpan)),
    "{ key, windowMs }",
  ],
  ["version", (value) => hasTexts(value, "key", "rank", "label"), "{ key, rank, label }, all text"],
  ["replyTo", (value) => hasTexts(value, "label"), "{ label, target }"],
];

/** A source in JavaScript has no compiler to stop it, and a malformed event, once stored, would stop all routing. */
export function checkDraft(draft: unknown): void {
  if (!hasTexts(draft, "kind", "title"))
    throw new ElError("fault", "An event needs kind and title, both as text.");
  for (const [key, check, shape] of FIELDS) {
    if (!optional(draft[key], check))
      throw new ElError("fault", `An event's ${key} must be ${shape}.`);
  }
}
