import { safeName } from "../../core/safe-text.ts";

/** What templates and filters can name. */
export interface Fields {
  payload: unknown;
  headers: Record<string, string>;
}

const HEADER = "header:";
const PLACEHOLDER = /\{([\w@$][\w@$.:[\]-]*)\}/g;

/** The value at a path such as `alerts.0.labels.severity`. */
export function valueAt(payload: unknown, path: string): unknown {
  const ownProperty = (value: unknown, key: string): unknown =>
    typeof value === "object" && value && Object.hasOwn(value, key)
      ? (value as Record<string, unknown>)[key]
      : undefined;
  return (
    ownProperty(payload, path) ??
    path
      .split(/[.[\]]+/)
      .filter(Boolean)
      .reduce(ownProperty, payload)
  );
}

function resolveField({ payload, headers }: Fields, path: string): unknown {
  if (path.startsWith(HEADER)) return valueAt(headers, path.slice(HEADER.length).toLowerCase());
  if (path === "body" && typeof payload === "string") return payload;
  return valueAt(payload, path);
}

/** A field as text. `header:x-name` is a header, and `body` is a body that has no fields. */
export function textAt(fields: Fields, path: string): string | undefined {
  const value = resolveField(fields, path);
  if (value === undefined || value === null) return undefined;
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}

/**
 * `format` makes each value safe for its place. A missing field keeps its placeholder, so that a
 * mistake in the template is visible.
 */
export function fillTemplate(
  template: string,
  fields: Fields,
  format: (value: string) => string = (value) => value,
): string {
  return template.replace(PLACEHOLDER, (placeholder, path: string) => {
    const value = textAt(fields, path);
    return value === undefined ? placeholder : format(value);
  });
}

/** A key made of one field's value, or of a template's fields. Undefined if one is missing. */
export function keyFrom(setting: string, fields: Fields): string | undefined {
  const paths = setting.includes("{")
    ? [...setting.matchAll(PLACEHOLDER)].map(([, path = ""]) => path)
    : [setting];
  const values = paths.map((path) => textAt(fields, path));
  return values.includes(undefined) ? undefined : JSON.stringify(values);
}

/** Why a delivery fails a webhook's `when`, if it does. */
export function whyFilteredOut(when: Record<string, string[]>, fields: Fields): string | undefined {
  for (const [path, allowed] of Object.entries(when)) {
    const value = textAt(fields, path);
    if (value !== undefined && allowed.includes(value)) continue;
    const choices = allowed.map((each) => safeName(each)).join(" or ");
    return `its ${safeName(path)} is not ${choices}, as the hook's \`when\` asks`;
  }
  return undefined;
}
