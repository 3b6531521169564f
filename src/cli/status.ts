import type { Flags } from "../config/load.ts";
import { STATES } from "../core/event.ts";
import { describeScope } from "../core/scope.ts";
import { describeAttention, describeShared } from "../host/describe-overview.ts";
import type { Overview, SessionOverview } from "../host/overview.ts";
import { openEl } from "./open-el.ts";
import { print, printJson } from "./output.ts";

export async function status(options: Flags & { json?: boolean }): Promise<void> {
  const el = await openEl(options);
  const all = await el.overview();
  if (options.json) return printJson(all);
  for (const line of describeShared(all, el.store.now())) print(line);
  print(describeEvents(all));
  print(all.sessions.length > 0 ? "Sessions:" : "Sessions: none. Start one with `el claude`.");
  for (const session of all.sessions) print(describeSession(session));
}

function describeEvents({ events }: Overview): string {
  const received = Object.values(events).reduce((sum, n) => sum + n, 0);
  const states = STATES.map((state) => `${events[state] ?? 0} ${state}`);
  return `Events: ${received} received; now ${states.join(", ")}`;
}

function describeSession(session: SessionOverview): string {
  const { id, agent, pid, dir, presence, scope, counts } = session;
  const details = `agent ${agent}, process ${pid}, ${presence.workDir ?? dir}`;
  const numbers = `${counts.received} received, ${counts.pushed} pushed, ${counts.seen} seen.`;
  const heading = `  ${id}  ${describeScope(scope)}  (${details})`;
  return `${heading}\n    ${numbers} ${describeAttention(session)}`;
}
