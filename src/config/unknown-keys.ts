import { closest } from "fastest-levenshtein";
import type { z } from "zod";
import { isRecord } from "../core/json.ts";
import { keysOf, shapeOf } from "./keys.ts";

export interface UnknownKey {
  path: string[];
  nearest: string;
}

/** The keys that the schema does not have, each with the one that was most likely meant. */
export function unknownKeys(root: z.ZodType, values: Record<string, unknown>): UnknownKey[] {
  const walk = (schema: z.ZodType, value: unknown, path: string[]): UnknownKey[] => {
    const shape = shapeOf(schema);
    if (!shape || !isRecord(value)) return [];
    return Object.entries(value).flatMap(([key, child]) => {
      const known = Object.hasOwn(shape, key) ? shape[key] : undefined;
      if (known) return walk(known, child, [...path, key]);
      // The right name in the wrong group is the commonest slip.
      const elsewhere = keysOf(root).find((each) => each.path.at(-1) === key)?.path;
      const nearest = elsewhere ?? [...path, closest(key.toLowerCase(), Object.keys(shape))];
      return [{ path: [...path, key], nearest: nearest.join(".") }];
    });
  };
  return walk(root, values, []);
}
