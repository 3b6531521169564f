import { Server } from "@modelcontextprotocol/sdk/server/index.js";
import {
  CallToolRequestSchema,
  ListResourcesRequestSchema,
  ListToolsRequestSchema,
} from "@modelcontextprotocol/sdk/types.js";
import { newId } from "../core/ids.ts";
import type { Profile } from "../core/session.ts";
import type { Client } from "../core/source.ts";
import { VERSION } from "../core/version.ts";
import { LiveSession } from "../session/live-session.ts";
import { callTool, textResult } from "./call-tool.ts";
import { describeTool } from "./describe-tool.ts";
import { INSTRUCTIONS } from "./instructions.ts";
import { type BoundTool, bindTool, type ServerParts } from "./parts.ts";
import { serveResources } from "./resources.ts";
import { CORE_TOOLS } from "./tools/index.ts";

export const PUSH_METHOD = "notifications/claude/channel";

/**
 * The SDK's 1.x server answers the `server/discover` probe with "method not found", and never
 * agrees to a revision after 2025-11-25. Both matter: Claude Code registers no channel for a server
 * that speaks the newer one.
 */
function channelServer(instructions: string, extraCapabilities: string[] = []): Server {
  const names = ["claude/channel", ...extraCapabilities];
  const capabilities = {
    tools: {},
    resources: { subscribe: true, listChanged: true },
    experimental: Object.fromEntries(names.map((name) => [name, {}])),
  };
  return new Server({ name: "el", version: VERSION }, { capabilities, instructions });
}

export interface ServerOptions {
  id?: string;
  onBegin?(session: LiveSession): void;
}

/** The MCP server of one session, which begins when the handshake ends. */
export function createServer(
  parts: ServerParts,
  profile: Profile,
  { id = newId("ss"), onBegin }: ServerOptions = {},
): Server {
  const { sources, lifetime, mask } = parts;
  const capabilities = sources.all.flatMap(({ source }) => source.capabilities ?? []);
  const server = channelServer(INSTRUCTIONS, profile.remote ? [] : capabilities);
  const client = clientOf(server, parts);
  const tools = toolsFor(parts, profile);

  let live: LiveSession | undefined;
  const begin = (): LiveSession => {
    if (live) return live;
    const session: LiveSession = new LiveSession(parts, id, profile, {
      push: (notification) => client.notify(PUSH_METHOD, { ...notification }),
      attachSources: (signal) => sources.attach(() => session.joined(), client, signal),
    });
    live = session;
    lifetime.background("join", session.start());
    onBegin?.(session);
    return session;
  };
  server.oninitialized = begin;
  server.onclose = () => live?.stop();

  server.setRequestHandler(ListToolsRequestSchema, () => ({ tools: tools.map(describeTool) }));
  server.setRequestHandler(CallToolRequestSchema, ({ params }, { signal, sendNotification }) => {
    const progressToken = params._meta?.progressToken;
    let steps = 0;
    const progress = (text: string): void => {
      if (progressToken === undefined) return;
      const update = { progressToken, progress: ++steps, message: mask(text) };
      const sent = sendNotification({ method: "notifications/progress", params: update });
      lifetime.background("report progress", sent);
    };
    const toolUseId = params._meta?.["claudecode/toolUseId"] as string | undefined;
    const request = {
      name: params.name,
      args: params.arguments ?? {},
      toolUseId,
      signal,
      progress,
    };
    return callTool(parts, tools, begin(), request);
  });
  serveResources(server, async () => sources.resources(await begin().joined()), mask);
  return server;
}

function toolsFor(parts: ServerParts, { remote }: Profile): BoundTool[] {
  const all = [
    ...CORE_TOOLS.map((tool) => bindTool(tool, (caller) => ({ ...parts, ...caller }))),
    ...parts.sharedTools,
    ...parts.sources.all.flatMap(({ source, ctx }) =>
      (source.tools ?? []).map((tool) => bindTool(tool, () => ctx)),
    ),
  ];
  return all.filter(({ runsCommands }) => !(remote && runsCommands));
}

function clientOf(server: Server, { lifetime }: ServerParts): Client {
  const handlers = new Map<string, (params: unknown) => Promise<void>>();
  server.fallbackNotificationHandler = async ({ method, params }) =>
    lifetime.background("take a notification", Promise.resolve(handlers.get(method)?.(params)));
  return {
    notify: (method, params) => server.notification({ method, params }),
    on: (method, handle) => handlers.set(method, handle),
  };
}

/** Stands in when el cannot start, so that the session gets the reason instead of a dead server. */
export function createBrokenServer(problem: string): Server {
  const explanation = [
    "el is not running, so no events will arrive. Tell the user.",
    problem,
    "Once that is fixed, reconnect el with /mcp.",
  ].join("\n");
  const server = channelServer(explanation.slice(0, 2000));
  server.setRequestHandler(ListResourcesRequestSchema, () => ({ resources: [] }));
  server.setRequestHandler(ListToolsRequestSchema, () => ({ tools: CORE_TOOLS.map(describeTool) }));
  server.setRequestHandler(CallToolRequestSchema, ({ params }) =>
    textResult([explanation], params.name !== "status"),
  );
  return server;
}
