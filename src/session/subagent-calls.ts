import type { ToolUse } from "./hook-protocol.ts";

/** A call that the user refuses is announced and never made. */
const MAX_ANNOUNCED = 100;

/** Subagents share their session's server. A hook announces each of their calls before it comes. */
export class SubagentCalls {
  #announced: ToolUse[] = [];

  announce(use: ToolUse): void {
    this.#announced = [...this.#announced, use].slice(-MAX_ANNOUNCED);
  }

  /** Whether this call was announced. One that comes with no id is told by its tool's name. */
  claim({ tool, id }: ToolUse): boolean {
    const matches = (each: ToolUse): boolean => (id ? each.id === id : each.tool === tool);
    const wasAnnounced = this.#announced.some(matches);
    this.#announced = this.#announced.filter((each) => !matches(each));
    return wasAnnounced;
  }
}
