import type { z } from "zod";
import { ElError } from "../../core/errors.ts";
import type { KindName } from "./kind-names.ts";
import { KINDS } from "./kinds/index.ts";

/** Parses a kind's arguments. One of another kind is an error, or it would be silently ignored. */
export function checkArguments(
  kind: KindName,
  given: Record<string, unknown>,
): Record<string, unknown> {
  const schema = KINDS[kind].args;
  const defined = Object.entries(given).filter(([, value]) => value !== undefined);
  const { data, error } = schema.strict().safeParse(Object.fromEntries(defined));
  if (data) return data;
  const describe = (issue: z.core.$ZodIssue): string => {
    if (issue.code === "unrecognized_keys") return `it has no ${issue.keys.join(" or ")}`;
    const key = String(issue.path[0]);
    return `${key} ${given[key] === undefined ? "is required" : issue.message}`;
  };
  const problems = error.issues.map(describe).join("; ");
  const accepted = Object.keys(schema.shape).join(", ") || "none";
  throw new ElError(
    "bad_request",
    `Wrong arguments for a ${kind} watch: ${problems}. It takes ${accepted}.`,
  );
}
