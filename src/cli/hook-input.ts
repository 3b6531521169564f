import { type HookCall, leadingReceipt } from "../session/hook-protocol.ts";

/** What Claude Code writes to a hook's stdin, as far as el reads it. */
export interface HookInput {
  hook_event_name?: string;
  session_id?: string;
  cwd?: string;
  source?: string;
  prompt?: string;
  /** Given inside a subagent. */
  agent_id?: string;
  tool_name?: string;
  tool_use_id?: string;
}

/**
 * Undefined if the server need not know. Without `wait`, the hook waits where the settings of el
 * 0.1 let it wake the session. A waiter that cannot wake would displace one that can.
 */
export function toCall(input: HookInput, wait: boolean | undefined): HookCall | undefined {
  const at = performance.timeOrigin;
  if (input.agent_id) {
    if (input.hook_event_name !== "PreToolUse") return undefined;
    const toolUse = {
      tool: input.tool_name?.replace(/^mcp__el__/, "") ?? "",
      id: input.tool_use_id,
    };
    return { event: "subagent_call", at, wait: false, toolUse };
  }
  const call = describeEvent(input);
  if (!call) return undefined;
  return { ...call, at, wait: wait ?? call.wait, conversation: input.session_id, cwd: input.cwd };
}

function describeEvent(input: HookInput): Omit<HookCall, "at"> | undefined {
  const { source = "startup", prompt = "" } = input;
  switch (input.hook_event_name) {
    case "SessionStart":
      // Compaction may come in the middle of a turn.
      return {
        event: "started",
        source,
        busy: source === "compact" ? undefined : false,
        wait: true,
      };
    case "UserPromptSubmit":
      return { event: "prompt", busy: true, wait: false, receipt: leadingReceipt(prompt) };
    case "PostToolUse":
      return { event: "tool_ended", busy: true, wait: true };
    case "Stop":
      return { event: "turn_ended", busy: false, wait: true };
    case "StopFailure":
      return { event: "turn_failed", busy: false, wait: false };
    case "Notification":
      return { event: "idle", busy: false, wait: true };
    default:
      return undefined;
  }
}
