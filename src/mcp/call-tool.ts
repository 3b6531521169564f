import type { CallToolResult } from "@modelcontextprotocol/sdk/types.js";
import { ElError, messageOf } from "../core/errors.ts";
import { formatCount } from "../core/format.ts";
import { safeName } from "../core/safe-text.ts";
import { scopeOf } from "../core/scope.ts";
import type { ToolCall } from "../core/tool.ts";
import type { Mask } from "../pipeline/sanitize.ts";
import type { LiveSession } from "../session/live-session.ts";
import type { BoundTool, ServerParts } from "./parts.ts";

export interface ToolRequest extends Pick<ToolCall, "signal" | "progress"> {
  name: string;
  args: Record<string, unknown>;
}

export function textResult(texts: string[], isError = false): CallToolResult {
  return { content: texts.map((text) => ({ type: "text", text })), ...(isError && { isError }) };
}

/** Runs a tool. Whatever goes wrong becomes a result that the model can act on. */
export async function callTool(
  { mask, lifetime }: Pick<ServerParts, "mask" | "lifetime">,
  tools: BoundTool[],
  live: LiveSession,
  request: ToolRequest,
): Promise<CallToolResult> {
  const { name, args, signal } = request;
  let value: unknown;
  let text: string;
  let isError = false;
  try {
    const tool = tools.find((each) => each.name === name);
    if (!tool) throw new ElError("not_found", `el has no tool named ${safeName(name)}.`);
    value = await run(tool, live, {
      ...request,
      signal: AbortSignal.any([signal, lifetime.signal]),
    });
    text = toText(value, mask);
  } catch (error) {
    const isExpected = error instanceof ElError || signal.aborted;
    if (!isExpected) lifetime.log.warn(`The tool ${safeName(name)} failed`, error);
    text = mask(messageOf(error));
    isError = true;
  }
  // A page of the inbox says itself how many are left.
  const unseen = name === "inbox" && !args.event_id ? 0 : live.inbox.countUnseen();
  if (unseen === 0) return textResult([text], isError);
  const reminder = `[el: ${formatCount(unseen, "event")} unseen: call inbox]`;
  const isJson = text.startsWith("{") || (value !== undefined && typeof value !== "string");
  return textResult(isJson ? [text, reminder] : [`${text}\n\n${reminder}`], isError);
}

async function run(tool: BoundTool, live: LiveSession, request: ToolRequest): Promise<unknown> {
  const args = parseArguments(tool, request.args);
  const session = await live.current();
  const call: ToolCall = {
    session,
    scope: scopeOf(session),
    events: (id) => live.confirm(id, `${tool.name} named it`),
    latest: (kind) => live.inbox.latest(kind),
    progress: request.progress,
    signal: request.signal,
  };
  return live.during(async () => tool.run(args, call, live));
}

function parseArguments(
  { name, input }: BoundTool,
  args: ToolRequest["args"],
): ToolRequest["args"] {
  // Models send null for an argument that they mean to leave out.
  const given = Object.fromEntries(Object.entries(args).filter(([, value]) => value !== null));
  const parsed = input.safeParse(given);
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues.map(({ path, message }) => {
    const wasGiven = path[0] !== undefined && path[0] in given;
    return `${path.join(".")}: ${wasGiven ? message : "is required"}`;
  });
  throw new ElError("bad_request", `Wrong arguments for ${name}. ${problems.join("; ")}.`);
}

/** Strings are masked before they are encoded too, since escaping would disguise a secret. */
function toText(value: unknown, mask: Mask): string {
  if (typeof value === "string") return mask(value);
  const json = JSON.stringify(value, (_key, each) => {
    if (typeof each === "bigint") return String(each);
    return typeof each === "string" ? mask(each) : each;
  });
  return json === undefined ? "Done." : mask(json);
}
