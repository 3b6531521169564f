import { Server } from "@modelcontextprotocol/sdk/server/index.js";
import {
  CallToolRequestSchema,
  ListResourcesRequestSchema,
  ListToolsRequestSchema,
} from "@modelcontextprotocol/sdk/types.js";
import type { Profile } from "../core/session.ts";
import type { Client } from "../core/source.ts";
import { VERSION } from "../core/version.ts";
import type { Hub } from "../delivery/hub.ts";
import { LiveSession } from "../delivery/live-session.ts";
import { INSTRUCTIONS } from "./instructions.ts";
import { serveResources } from "./resources.ts";
import { allTools, callTool, listed, textResult } from "./toolbox.ts";
import { CORE_TOOLS } from "./tools.ts";

/**
 * The SDK's 1.x server answers the `server/discover` probe with "method not found" and never agrees to a revision
 * after 2025-11-25. Both matter: Claude Code registers no channel for a server that speaks the newer one.
 */
function channelServer(instructions: string, extras: string[] = []): Server {
  const experimental = Object.fromEntries(["claude/channel", ...extras].map((name) => [name, {}]));
  const capabilities = {
    tools: {},
    resources: { subscribe: true, listChanged: true },
    experimental,
  };
  return new Server({ name: "el", version: VERSION }, { capabilities, instructions });
}

/** The MCP server of one session, which begins when the handshake ends. */
export function createServer(hub: Hub, profile: Profile, id?: string): Server {
  const server = channelServer(
    INSTRUCTIONS,
    profile.remote
      ? []
      : [...hub.sources.values()].flatMap(({ source }) => source.capabilities ?? []),
  );
  const handlers = new Map<string, (params: unknown) => Promise<void>>();
  const client: Client = {
    notify: (method, params) => server.notification({ method, params }),
    on: (method, handle) => handlers.set(method, handle),
  };
  server.fallbackNotificationHandler = async ({ method, params }) =>
    hub.background("take a notification", Promise.resolve(handlers.get(method)?.(params)));

  let live: LiveSession | undefined;
  const begin = (): LiveSession => {
    if (!live) {
      live = new LiveSession(hub, profile, client, id);
      hub.background("join", live.start());
    }
    return live;
  };
  server.oninitialized = begin;
  server.onclose = () => live?.stop();
  server.setRequestHandler(ListToolsRequestSchema, () => ({
    tools: allTools(hub, profile).map(({ tool }) => listed(tool)),
  }));
  server.setRequestHandler(CallToolRequestSchema, ({ params }, { signal, sendNotification }) => {
    const progressToken = params._meta?.progressToken;
    let steps = 0;
    const progress = (text: string): void => {
      if (progressToken === undefined) return;
      const message = hub.settings.variables.mask(text);
      hub.background(
        "report progress",
        sendNotification({
          method: "notifications/progress",
          params: { progressToken, progress: ++steps, message },
        }),
      );
    };
    return callTool(hub, begin(), params.name, params.arguments, { signal, progress });
  });
  serveResources(server, hub, begin);
  return server;
}

/** Stands in when el cannot start, so that the session gets the reason instead of a dead server. */
export function createBrokenServer(problem: string): Server {
  const explanation = `el is not running, so no events will arrive. Tell the user.\n${problem}\nOnce that is fixed, reconnect el with /mcp.`;
  const server = channelServer(explanation.slice(0, 2000));
  server.setRequestHandler(ListResourcesRequestSchema, () => ({ resources: [] }));
  server.setRequestHandler(ListToolsRequestSchema, () => ({ tools: CORE_TOOLS.map(listed) }));
  server.setRequestHandler(CallToolRequestSchema, ({ params }) =>
    textResult(explanation, params.name !== "status"),
  );
  return server;
}
