// What `el hook` and its session's server say to each other over the session's socket, one JSON
// line each way. Either side may be of el 0.1, which knows `busy`, `at`, `receipt`, `wait` and
// `wake`.

/** What has happened in Claude Code. */
export type HookEvent =
  | "started"
  | "prompt"
  | "tool_ended"
  | "turn_ended"
  | "turn_failed"
  /** It has waited for input for a while, however its last turn ended. */
  | "idle"
  /** A subagent is about to call one of el's tools. */
  | "subagent_call"
  /** Sent by the session that this one's conversation has moved to. */
  | "moved_away";

export interface HookCall {
  /** Absent when a waiting hook only comes back to a new server. */
  event?: HookEvent;
  /** Whether the session is now in the middle of a turn. Absent if this hook cannot tell. */
  busy?: boolean;
  /** When the hook started. Hooks run in the background, so they may arrive out of order. */
  at: number;
  /** The id in the channel tag at the head of a prompt. */
  receipt?: string;
  /** The hook stays, to wake the session when it is told to. */
  wait: boolean;
  /** Claude Code's id for the conversation. */
  conversation?: string;
  cwd?: string;
  /** How a conversation started, in Claude Code's words, such as `resume` or `fork`. */
  source?: string;
  /** The tool that a subagent calls, and Claude Code's id for that call. */
  toolUse?: ToolUse;
}

export interface ToolUse {
  tool: string;
  id?: string;
}

/**
 * The answer, after which the server hangs up. Hanging up without one means that the server is
 * gone.
 */
export interface HookAnswer {
  /** For the model. */
  wake?: string;
  /** For the person at the terminal. */
  show?: string;
}

/**
 * Only the tag that opens a prompt is Claude Code's own. Any later one may be somebody's quotation.
 */
export function leadingReceipt(prompt: string): string | undefined {
  const tag = /^\s*<channel((?:\s+\w+="[^"]*")+)\s*>/.exec(prompt.slice(0, 16_000))?.[1] ?? "";
  const attributes = new Map(
    [...tag.matchAll(/(\w+)="([^"]*)"/g)].map(([, key, value]) => [key, value]),
  );
  return attributes.get("source") === "el" ? attributes.get("event_id") : undefined;
}

export function answerLine(answer: HookAnswer = {}): string {
  return `${JSON.stringify(answer)}\n`;
}
