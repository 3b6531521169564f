// What `el hook` and its session's server say to each other over the session's socket, one JSON
// line each way.

export interface HookCall {
  /** Whether the session is now in the middle of a turn. Absent if this hook cannot tell. */
  busy?: boolean;
  /** When the hook started. Hooks run in the background, so they may arrive out of order. */
  at: number;
  /** The id in the channel tag at the head of a prompt. */
  receipt?: string;
  /** The hook stays, to wake the session when it is told to. */
  wait: boolean;
}

/**
 * The answer, after which the server hangs up. Hanging up without one means that the server is
 * gone.
 */
export interface HookAnswer {
  wake?: string;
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
