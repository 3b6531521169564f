import type { CallToolResult, Tool as ListedTool } from "@modelcontextprotocol/sdk/types.js";
import { z } from "zod";
import { ElError, messageOf } from "../core/errors.ts";
import { formatCount } from "../core/format.ts";
import { safeName } from "../core/safe-text.ts";
import type { Profile } from "../core/session.ts";
import type { Tool, ToolCall } from "../core/source.ts";
import type { Hub } from "../delivery/hub.ts";
import type { LiveSession } from "../delivery/live-session.ts";
import { scopeOf } from "../delivery/scope.ts";
import { CORE_TOOLS } from "./tools.ts";

type Caller = Pick<ToolCall, "signal" | "progress">;
type AnyTool = Tool<z.ZodObject, never>;

export function listed({ name, description, input, alwaysLoad, readOnly }: AnyTool): ListedTool {
  const { $schema: _dialect, ...inputSchema } = z.toJSONSchema(input, {
    io: "input",
    unrepresentable: "any",
  });
  // The schemas that coerce hide from zod whether their argument is required, and its default.
  const absent = Object.entries(input.shape).map(([key, schema]) => ({
    key,
    result: z.safeParse(schema, undefined),
  }));
  for (const { key, result } of absent) {
    if (result.data !== undefined)
      Object.assign(inputSchema.properties?.[key] ?? {}, { default: result.data });
  }
  const required = absent.filter(({ result }) => !result.success).map(({ key }) => key);
  return {
    name,
    description,
    inputSchema: {
      ...inputSchema,
      required: required.length > 0 ? required : undefined,
    } as ListedTool["inputSchema"],
    ...(readOnly && { annotations: { readOnlyHint: true } }),
    ...(alwaysLoad && { _meta: { "anthropic/alwaysLoad": true } }),
  };
}

export function textResult(text: string, isError = false): CallToolResult {
  return { content: [{ type: "text", text }], ...(isError && { isError }) };
}

/** el's own tools, then each source's. */
export function allTools(
  hub: Hub,
  { remote }: Pick<Profile, "remote">,
): { tool: AnyTool; source?: string }[] {
  const sources = [...hub.sources.values()].flatMap(({ source }) =>
    (source.tools ?? [])
      .filter(({ runsCommands }) => !(remote && runsCommands))
      .map((tool) => ({ tool, source: source.name })),
  );
  return [...CORE_TOOLS.map((tool) => ({ tool })), ...sources];
}

/** Runs a tool. Whatever goes wrong becomes a result that the model can act on. */
export async function callTool(
  hub: Hub,
  live: LiveSession,
  name: string,
  args: unknown,
  caller: Caller,
): Promise<CallToolResult> {
  let text: string;
  let failed = false;
  try {
    text = await run(hub, live, name, args, caller);
  } catch (error) {
    if (!(error instanceof ElError) && !caller.signal.aborted)
      hub.log.warn(`The tool ${safeName(name)} failed`, error);
    text = messageOf(error);
    failed = true;
  }
  const unseen =
    name === "inbox" && !(args as { event_id?: string } | undefined)?.event_id
      ? 0
      : hub.store.assignments.countUnseen(live.id);
  const masked = hub.settings.variables.mask(text);
  if (unseen === 0) return textResult(masked, failed);
  const reminder = `[el: ${formatCount(unseen, "event")} unseen: call inbox]`;
  // A result that is JSON must stay so.
  const texts = masked.startsWith("{") ? [masked, reminder] : [`${masked}\n\n${reminder}`];
  return {
    ...textResult("", failed),
    content: texts.map((each) => ({ type: "text", text: each })),
  };
}

async function run(
  hub: Hub,
  live: LiveSession,
  name: string,
  args: unknown,
  { signal, progress }: Caller,
): Promise<string> {
  const { tool, source } =
    allTools(hub, live.profile).find((each) => each.tool.name === name) ?? {};
  if (!tool) throw new ElError("not_found", `el has no tool named ${safeName(name)}.`);
  // Models send null for an argument that they mean to leave out.
  const given = Object.fromEntries(
    Object.entries(args ?? {}).filter(([, value]) => value !== null),
  );
  const parsed = tool.input.safeParse(given);
  if (!parsed.success) {
    const problems = parsed.error.issues.map(
      ({ path, message }) =>
        `${path.join(".")}: ${path[0] !== undefined && path[0] in given ? message : "is required"}`,
    );
    throw new ElError("bad_request", `Wrong arguments for ${name}. ${problems.join("; ")}.`);
  }
  const session = await live.ensureJoined();
  const call: ToolCall = {
    session,
    scope: scopeOf(session),
    events: async (id) => (await live.confirm(id, `${name} named it`)).events,
    latest: (kind) => hub.store.assignments.latest(session.id, kind),
    progress,
    signal: AbortSignal.any([signal, hub.signal]),
  };
  const ctx = source === undefined ? { hub, live } : hub.sources.get(source)?.ctx;
  return live.during(async () => tool.run(parsed.data, call, ctx as never));
}
