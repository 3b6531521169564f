import { z } from "zod";

/** Ids have passed 2^53, so they are kept as text. */
export const id = z
  .union([z.int(), z.bigint(), z.string().regex(/^\d{1,20}$/)])
  .transform((value) => String(value));

/** Accepts null or a missing field too, and gives undefined for both. */
export function maybe<Output, Input>(
  schema: z.ZodType<Output, Input>,
): z.ZodType<Output | undefined, Input | null | undefined> {
  return schema.nullish().transform((value) => value ?? undefined);
}

export const text = maybe(z.string());

export function timeOf(text: string | undefined): number | undefined {
  return Date.parse(text ?? "") || undefined;
}

export function firstLine(message: string | undefined): string | undefined {
  return message?.slice(0, 500).split("\n")[0];
}
