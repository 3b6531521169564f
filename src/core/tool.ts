import type { z } from "zod";
import type { Event } from "./event.ts";
import type { Scope, Session } from "./session.ts";
import type { SourceContext } from "./source-context.ts";

/**
 * The session that calls a tool.
 *
 * @example
 * run: (_args, call) => `You are on ${call.scope.branch}, as ${call.session.agent}.`
 */
export interface ToolCall {
  session: Session;
  scope: Scope;
  /** The events that an id names. Naming them confirms them. */
  events(id: string): Promise<Event[]>;
  /** The last event of a kind that was routed to this session. */
  latest(kind: string): Event | undefined;
  /** Tells a client that asked for it how a long call is going. */
  progress(message: string): void;
  /** Aborts when the client cancels the call. */
  signal: AbortSignal;
}

/**
 * A tool that the model can call. `defineTool` makes one with typed arguments.
 *
 * @example
 * const tools: Tool[] = [
 *   { name: "ping", description: "Says pong.", input: z.object({}), run: () => "pong" },
 * ];
 */
export interface Tool<Input extends z.ZodObject = z.ZodObject, Context = SourceContext> {
  name: string;
  description: string;
  input: Input;
  /** In the model's context from the start, instead of loaded on demand. */
  alwaysLoad?: boolean;
  readOnly?: boolean;
  /** It runs a command that its caller gives, and so is never offered over HTTP. */
  runsCommands?: boolean;
  /**
   * Runs in the calling session's process. The model gets a string as it is, and any other value as
   * JSON. If it throws, the model gets the error's message.
   */
  run(args: z.output<Input>, call: ToolCall, ctx: Context): unknown;
}

/**
 * Makes a tool, inferring the type of its arguments from its schema.
 *
 * @example
 * const lastDeploy = defineTool({
 *   name: "last_deploy",
 *   description: "The version of a service that was deployed last.",
 *   input: z.object({ service: z.string() }),
 *   readOnly: true,
 *   run: ({ service }, _call, ctx) => ({ service, version: ctx.storage.get(service) ?? null }),
 * });
 */
export function defineTool<Input extends z.ZodObject, Context = SourceContext>(
  tool: Tool<Input, Context>,
): Tool<z.ZodObject, Context> {
  return tool as Tool<z.ZodObject, Context>;
}
