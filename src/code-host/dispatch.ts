import { z } from "zod";
import type { Draft } from "../core/event.ts";
import { safeName } from "../core/safe-text.ts";
import { audience, type CodeHostWithTx } from "./context.ts";
import type { Origin } from "./model.ts";

/** Drafts, or the reason why there are none. */
export type HandlerResult = Draft | Draft[] | string;
export type Handler = (
  host: CodeHostWithTx,
  origin: Origin,
  payload: Record<string, unknown>,
) => HandlerResult;

export type ShapedHandler<Shape extends z.ZodRawShape> = (
  host: CodeHostWithTx,
  origin: Origin,
  payload: z.output<z.ZodObject<Shape>>,
) => HandlerResult;

/**
 * A handler for one type of delivery. `handle` is called only for a payload that fits `shape`, and
 * gets only the fields that `shape` declares.
 */
export function defineHandler<Shape extends z.ZodRawShape>(
  shape: Shape,
  handle: ShapedHandler<Shape>,
): Handler {
  const schema = z.object(shape);
  return (host, origin, payload) => {
    const parsed = schema.safeParse(payload);
    if (parsed.success) return handle(host, origin, parsed.data);
    const field = safeName(parsed.error.issues[0]?.path.join(".") || "body");
    return `its ${field} is missing or not as ${host.service.name} sends it`;
  };
}

const FILTERED = "webhooks.allowed_repos or webhooks.allowed_events leaves it out";

/** Passes a delivery to the handler for its topic, unless the filters leave it out. */
export function dispatch(
  handlers: Record<string, Handler>,
  host: CodeHostWithTx,
  topic: string,
  payload: Record<string, unknown>,
  origin: Origin | undefined,
): HandlerResult {
  const handle = Object.hasOwn(handlers, topic) ? handlers[topic] : undefined;
  if (!handle) return `el does not report ${safeName(topic, 60)} events`;
  if (!origin) return "it names no repository";
  return host.ctx.wanted(audience(origin)) ? handle(host, origin, payload) : FILTERED;
}

/** Anything that is not reported is recorded with the reason. */
export function toDrafts(
  result: HandlerResult,
  topic: string,
  action: unknown,
  origin: Origin | undefined,
): Draft | Draft[] {
  if (typeof result !== "string") return result;
  const actionName = typeof action === "string" ? ` ${safeName(action, 40)}` : "";
  return {
    kind: topic,
    title: `${safeName(topic, 60)}${actionName}${origin ? ` in ${safeName(origin.repo)}` : ""}`,
    ignored: result,
    reconsider: result === FILTERED,
  };
}
