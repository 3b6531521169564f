import type { Flags } from "../config/load.ts";
import { STATES } from "../core/event.ts";
import { describeScope } from "../delivery/scope.ts";
import { describeAttention, describeShared, overview } from "../host/overview.ts";
import { openHub } from "./open-hub.ts";
import { print, printJson } from "./output.ts";

export async function status(options: Flags & { json?: boolean }): Promise<void> {
  const hub = await openHub(options);
  const all = await overview(hub);
  if (options.json) return printJson(all);
  for (const line of describeShared(all, hub.store.now())) print(line);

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
