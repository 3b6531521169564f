import type { z } from "zod";
import type { Tool } from "../core/tool.ts";
import type { Overview } from "../host/overview.ts";
import type { Mask } from "../pipeline/sanitize.ts";
import type { Sources } from "../runtime/sources.ts";
import type { LiveSession } from "../session/live-session.ts";
import type { SessionParts } from "../session/parts.ts";

/** A tool whose context has been filled in, so that all that is left to give is the session. */
export type BoundTool = Tool<z.ZodObject, LiveSession>;

/** What an MCP server needs of the process that it runs in. */
export interface ServerParts extends SessionParts {
  sources: Sources;
  /** Listed after the core tools and before the sources', such as those that code hosts share. */
  sharedTools: BoundTool[];
  mask: Mask;
  overview(): Promise<Overview>;
}

/** The context of the tools that belong to no source. */
export interface CoreContext
  extends Pick<ServerParts, "store" | "eventLog" | "sources" | "mask" | "overview" | "lifetime"> {
  live: LiveSession;
}

export function bindTool<Context>(
  tool: Tool<z.ZodObject, Context>,
  contextFor: (live: LiveSession) => Context,
): BoundTool {
  const { name, description, input, alwaysLoad, readOnly, runsCommands } = tool;
  const run: BoundTool["run"] = (args, call, live) => tool.run(args, call, contextFor(live));
  return { name, description, input, alwaysLoad, readOnly, runsCommands, run };
}
