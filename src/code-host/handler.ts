import { z } from "zod";
import type { Draft } from "../core/event.ts";
import { safeName } from "../core/safe-text.ts";
import { audience, type Committing } from "./context.ts";
import type { Origin } from "./model.ts";

/** Drafts, or the reason why there are none. */
export type Verdict = Draft | Draft[] | string;
export type Handler = (
  host: Committing,
  origin: Origin,
  payload: Record<string, unknown>,
) => Verdict;

/** Reads one sort of delivery. `handle` gets the fields that `shape` declares, and only a payload that has them. */
export function handler<Shape extends z.ZodRawShape>(
  shape: Shape,
  handle: (host: Committing, origin: Origin, payload: z.output<z.ZodObject<Shape>>) => Verdict,
): Handler {
  const schema = z.object(shape);
  return (host, origin, payload) => {
    const parsed = schema.safeParse(payload);
    if (parsed.success) return handle(host, origin, parsed.data);
    return `its ${safeName(parsed.error.issues[0]?.path.join(".") || "body")} is missing or not as ${host.service.name} sends it`;
  };
}

const FILTERED = "webhooks.allowed_repos or webhooks.allowed_events leaves it out";

export function dispatch(
  handlers: Record<string, Handler>,
  host: Committing,
  topic: string,
  payload: Record<string, unknown>,
  origin: Origin | undefined,
): Verdict {
  const handle = Object.hasOwn(handlers, topic) ? handlers[topic] : undefined;
  if (!handle) return `el does not report ${safeName(topic, 60)} events`;
  if (!origin) return "it names no repository";
  return host.ctx.wanted(audience(origin)) ? handle(host, origin, payload) : FILTERED;
}

/** Anything that is not reported is recorded with the reason. */
export function toDrafts(
  verdict: Verdict,
  topic: string,
  action: unknown,
  origin: Origin | undefined,
): Draft | Draft[] {
  if (typeof verdict !== "string") return verdict;
  const did = typeof action === "string" ? ` ${safeName(action, 40)}` : "";
  return {
    kind: topic,
    title: `${safeName(topic, 60)}${did}${origin ? ` in ${safeName(origin.repo)}` : ""}`,
    ignored: verdict,
    reconsider: verdict === FILTERED,
  };
}
