import type { Source } from "./core/source.ts";

export { z } from "zod";
export { ElError } from "./core/errors.ts";
export type { Draft, Event, Notification } from "./core/event.ts";
export {
  defineTool,
  type Incoming,
  type Reply,
  type Route,
  type Source,
  type SourceContext,
} from "./core/source.ts";
export { requireToken } from "./core/webhook.ts";
export { type ServerOptions, startServer } from "./library/server.ts";
export { createTestSession, type TestOptions, type TestSession } from "./library/testing.ts";

/** Checks a source against the contract, at compile time. */
export function defineSource(source: Source): Source {
  return source;
}
