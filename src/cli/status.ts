import type { Flags } from "../config/load.ts";
import { STATES } from "../core/event.ts";
import { describeScope } from "../core/scope.ts";
import { describeAttention, describeShared } from "../host/describe-overview.ts";
import { openEl } from "./open-el.ts";
import { print, printJson } from "./output.ts";

export async function status(options: Flags & { json?: boolean }): Promise<void> {
  const el = await openEl(options);
  const all = await el.overview();
  if (options.json) return printJson(all);
  for (const line of describeShared(all, el.store.now())) print(line);

  const received = Object.values(all.events).reduce((sum, n) => sum + n, 0);
  print(
    `Events: ${received} received; now ${STATES.map((state) => `${all.events[state] ?? 0} ${state}`).join(", ")}`,
  );
  print(all.sessions.length > 0 ? "Sessions:" : "Sessions: none. Start one with `el claude`.");
  for (const session of all.sessions) {
    const { id, pid, dir, scope, counts } = session;
    print(`  ${id}  ${describeScope(scope)}  (agent ${session.agent}, process ${pid}, ${dir})`);
    print(
      `    ${counts.received} received, ${counts.pushed} pushed, ${counts.seen} seen. ${describeAttention(session)}`,
    );
  }
}
