import type { Tool as ListedTool } from "@modelcontextprotocol/sdk/types.js";
import { z } from "zod";
import type { Tool } from "../core/tool.ts";

/** A tool as `tools/list` gives it. */
export function describeTool(tool: Omit<Tool, "run">): ListedTool {
  const { name, description, input, alwaysLoad, readOnly } = tool;
  const { $schema: _dialect, ...schema } = z.toJSONSchema(input, {
    io: "input",
    unrepresentable: "any",
  });
  // A schema that coerces hides its default and whether it is required, so each is tried out.
  const required: string[] = [];
  for (const [key, argument] of Object.entries(input.shape)) {
    const { success, data } = z.safeParse(argument, undefined);
    if (!success) required.push(key);
    else if (data !== undefined) Object.assign(schema.properties?.[key] ?? {}, { default: data });
  }
  const inputSchema = { ...schema, required: required.length > 0 ? required : undefined };
  return {
    name,
    description,
    inputSchema: inputSchema as ListedTool["inputSchema"],
    ...(readOnly && { annotations: { readOnlyHint: true } }),
    ...(alwaysLoad && { _meta: { "anthropic/alwaysLoad": true } }),
  };
}
