import { z } from "zod";

export interface Key {
  path: string[];
  schema: z.ZodType;
  description?: string;
  env?: string;
}

/** The keys of a group, or undefined if the schema is a single value. */
export function shapeOf(schema: z.ZodType): Record<string, z.ZodType> | undefined {
  if (schema instanceof z.ZodPrefault) return shapeOf(schema.unwrap() as z.ZodType);
  return schema instanceof z.ZodObject ? schema.shape : undefined;
}

/** Every single value of a config schema. */
export function keysOf(schema: z.ZodType, path: string[] = []): Key[] {
  const shape = shapeOf(schema);
  if (!shape) return [{ path, schema, ...(schema.meta() as Pick<Key, "description" | "env">) }];
  return Object.entries(shape).flatMap(([key, child]) => keysOf(child, [...path, key]));
}
