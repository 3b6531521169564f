import { z } from "zod";
import type { Draft } from "../core/event.ts";
import { name } from "../core/safe-text.ts";
import type { Committing } from "./context.ts";
import type { Origin } from "./model.ts";

/** Drafts, or the reason why there are none. */
export type Verdict = Draft | Draft[] | string;
export type Handler = (host: Committing, origin: Origin, payload: Record<string, unknown>) => Verdict;

/** Reads one sort of delivery. `handle` gets the fields that `shape` declares, and only a payload that has them. */
export function handler<Shape extends z.ZodRawShape>(
  shape: Shape,
  handle: (host: Committing, origin: Origin, payload: z.output<z.ZodObject<Shape>>) => Verdict,
): Handler {
  const schema = z.object(shape);
  return (host, origin, payload) => {
    const parsed = schema.safeParse(payload);
    if (parsed.success) return handle(host, origin, parsed.data);
    return `its ${name(parsed.error.issues[0]?.path.join(".") || "body")} is missing or not as ${host.service.name} sends it`;
  };
}

export const FILTERED = "webhooks.allowed_repos or webhooks.allowed_events leaves it out";
