// The names are kept apart from the kinds, so that listing the tools loads none of their code.
export const WATCH_KINDS = [
  "port",
  "url",
  "pid",
  "docker",
  "timer",
  "file",
  "context",
  "log",
  "webhook",
  "run",
  "pr",
] as const;
export const COMMAND_KINDS = ["stream", "until", "poll", "once", "script"] as const;

export type KindName = (typeof WATCH_KINDS)[number] | (typeof COMMAND_KINDS)[number];

export function runsCommand(kind: KindName): boolean {
  return (COMMAND_KINDS as readonly string[]).includes(kind);
}
