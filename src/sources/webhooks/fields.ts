import { safeName } from "../../core/safe-text.ts";

/** What templates and filters can name. */
export interface Fields {
  payload: unknown;
  headers: Record<string, string>;
}

const PLACEHOLDER = /\{([\w@$][\w@$.:[\]-]*)\}/g;

/** The value at a path such as `alerts.0.labels.severity`. */
export function fieldOf(payload: unknown, path: string): unknown {
  const own = (value: unknown, key: string): unknown =>
    typeof value === "object" && value && Object.hasOwn(value, key)
      ? (value as Record<string, unknown>)[key]
      : undefined;
  return (
    own(payload, path) ??
    path
      .split(/[.[\]]+/)
      .filter(Boolean)
      .reduce(own, payload)
  );
}

/** A field as text. `header:x-name` is a header, and `body` is a body that has no fields. */
export function textAt({ payload, headers }: Fields, path: string): string | undefined {
  const value = path.startsWith("header:")
    ? fieldOf(headers, path.slice(7).toLowerCase())
    : path === "body" && typeof payload === "string"
      ? payload
      : fieldOf(payload, path);
  return value === undefined || value === null
    ? undefined
    : typeof value === "object"
      ? JSON.stringify(value)
      : String(value);
}

/** `show` makes each value safe for its place. A field that is missing leaves its placeholder, so that a slip shows. */
export function fill(
  template: string,
  fields: Fields,
  show: (value: string) => string = (value) => value,
): string {
  return template.replace(PLACEHOLDER, (placeholder, path: string) => {
    const value = textAt(fields, path);
    return value === undefined ? placeholder : show(value);
  });
}

/** For a setting that is one field's path, or a template of several. Undefined if one is missing. */
export function keyFrom(setting: string, fields: Fields): string | undefined {
  const paths = setting.includes("{")
    ? [...setting.matchAll(PLACEHOLDER)].map(([, path = ""]) => path)
    : [setting];
  const values = paths.map((path) => textAt(fields, path));
  return values.includes(undefined) ? undefined : JSON.stringify(values);
}

/** Why a delivery fails a hook's `when`, if it does. */
export function unmet(when: Record<string, string[]>, fields: Fields): string | undefined {
  const failed = Object.entries(when).find(
    ([path, values]) => !values.includes(textAt(fields, path) ?? "\0"),
  );
  return (
    failed &&
    `its ${safeName(failed[0])} is not ${failed[1].map((value) => safeName(value)).join(" or ")}, as the hook's \`when\` asks`
  );
}
