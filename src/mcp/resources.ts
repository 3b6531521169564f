import type { Server } from "@modelcontextprotocol/sdk/server/index.js";
import {
  ListResourcesRequestSchema,
  ListResourceTemplatesRequestSchema,
  McpError,
  ReadResourceRequestSchema,
  SubscribeRequestSchema,
  UnsubscribeRequestSchema,
} from "@modelcontextprotocol/sdk/types.js";
import { safeName } from "../core/safe-text.ts";
import type { Resource } from "../core/source.ts";
import type { Hub } from "../delivery/hub.ts";
import type { LiveSession } from "../delivery/live-session.ts";

const RESOURCE_NOT_FOUND = -32002;
const mimeType = "application/json";

export function serveResources(server: Server, hub: Hub, live: () => LiveSession): void {
  const all = async (): Promise<Resource[]> => {
    const session = await live().ensureJoined();
    return [...hub.sources.values()].flatMap(
      ({ source, ctx }) => source.resources?.(session, ctx) ?? [],
    );
  };
  const mask = (text: string): string => hub.settings.variables.mask(text);
  server.setRequestHandler(ListResourcesRequestSchema, async () => ({
    resources: (await all()).map(({ uri, name }) => ({
      uri,
      name: mask(name),
      description: mask(name),
      mimeType,
    })),
  }));
  server.setRequestHandler(ListResourceTemplatesRequestSchema, () => ({ resourceTemplates: [] }));
  server.setRequestHandler(ReadResourceRequestSchema, async ({ params: { uri } }) => {
    const found = (await all()).find((each) => each.uri === uri);
    if (!found)
      throw new McpError(
        RESOURCE_NOT_FOUND,
        `There is no resource ${safeName(uri)}. List them first.`,
      );
    return { contents: [{ uri, mimeType, text: mask(JSON.stringify(found.content)) }] };
  });
  // A session hears of changes to its own resources whether it subscribes or not.
  server.setRequestHandler(SubscribeRequestSchema, () => ({}));
  server.setRequestHandler(UnsubscribeRequestSchema, () => ({}));
}
