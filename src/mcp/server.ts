import { Server } from "@modelcontextprotocol/sdk/server/index.js";
import { CallToolRequestSchema, ListToolsRequestSchema } from "@modelcontextprotocol/sdk/types.js";
import type { Notification } from "../core/event.ts";
import type { Profile } from "../core/session.ts";
import { VERSION } from "../core/version.ts";
import type { Hub } from "../delivery/hub.ts";
import { LiveSession } from "../delivery/live-session.ts";
import { INSTRUCTIONS } from "./instructions.ts";
import { allTools, callTool, listed, textResult } from "./toolbox.ts";
import { CORE_TOOLS } from "./tools.ts";

/**
 * The SDK's 1.x server answers the `server/discover` probe with "method not found" and never agrees to a revision
 * after 2025-11-25. Both matter: Claude Code registers no channel for a server that speaks the newer one.
 */
function channelServer(instructions: string): Server {
  const capabilities = { tools: {}, experimental: { "claude/channel": {} } };
  return new Server({ name: "el", version: VERSION }, { capabilities, instructions });
}

/** The MCP server of one session, which begins when the handshake ends. */
export function createServer(hub: Hub, profile: Profile): Server {
  const server = channelServer(INSTRUCTIONS);
  const push = (params: Notification): Promise<void> =>
    server.notification({ method: "notifications/claude/channel", params: { ...params } });

  let live: LiveSession | undefined;
  const begin = (): LiveSession => {
    if (!live) {
      live = new LiveSession(hub, profile, push);
      hub.background("join", live.start());
    }
    return live;
  };
  server.oninitialized = begin;
  server.onclose = () => live?.stop();
  server.setRequestHandler(ListToolsRequestSchema, () => ({ tools: allTools(hub).map(({ tool }) => listed(tool)) }));
  server.setRequestHandler(CallToolRequestSchema, ({ params }, { signal }) =>
    callTool(hub, begin(), params.name, params.arguments, signal),
  );
  return server;
}

/** Stands in when el cannot start, so that the session gets the reason instead of a dead server. */
export function createBrokenServer(problem: string): Server {
  const explanation = `el is not running, so no events will arrive. Tell the user.\n${problem}\nOnce that is fixed, reconnect el with /mcp.`;
  const server = channelServer(explanation.slice(0, 2000));
  server.setRequestHandler(ListToolsRequestSchema, () => ({ tools: CORE_TOOLS.map(listed) }));
  server.setRequestHandler(CallToolRequestSchema, ({ params }) => textResult(explanation, params.name !== "status"));
  return server;
}
