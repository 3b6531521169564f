// What the package exports.
export { z } from "zod";
export { requireToken } from "../auth/token.ts";
export { ElError } from "../core/errors.ts";
export type { Audience, Draft, Event, Notification, Outcome } from "../core/event.ts";
export type { Incoming } from "../core/request.ts";
export type { Route } from "../core/route.ts";
export { defineSource, type Reply, type Source, type Summary } from "../core/source.ts";
export type { SourceContext } from "../core/source-context.ts";
export type { Transaction } from "../core/storage.ts";
export { defineTool, type Tool, type ToolCall } from "../core/tool.ts";
export { type ServerOptions, startServer } from "./server.ts";
export type { TestOptions, TestSession } from "./test-types.ts";
export { createTestSession } from "./testing.ts";
