import { z } from "zod";
import type { Event } from "../../core/event.ts";
import { formatCount } from "../../core/format.ts";
import { describeScope } from "../../core/scope.ts";
import { defineTool } from "../../core/tool.ts";
import { describeAttention, describeShared } from "../../host/describe-overview.ts";
import type { CoreContext } from "../parts.ts";

export const status = defineTool({
  name: "status",
  description: "This session's scope, el's sources, whether it can be woken, and recent events.",
  readOnly: true,
  input: z.object({}),
  async run(_args, { session, scope }, { store, overview, live }: CoreContext) {
    const all = await overview();
    const { received, pushed, seen } = store.assignments.counts(session.id);
    const counts = `${formatCount(received, "event")} routed here, ${pushed} pushed, ${seen} seen.`;
    return [
      `Session ${session.id}, agent ${session.agent}: ${describeScope(scope)}`,
      `${counts} ${describeAttention(session)}`,
      `Other sessions: ${all.sessions.filter(({ id }) => id !== session.id).length}`,
      ...describeShared(all, store.now()),
      ...describeRecent(live.inbox.recentlySeen(session)),
    ].join("\n");
  },
});

/** After a compaction, the model finds here the ids that it has lost. */
function describeRecent(events: Event[]): string[] {
  if (events.length === 0) return [];
  const lines = events.map(({ id, title }) => `- ${id}: ${title}`);
  return ["Read recently, the latest first (inbox returns one by its id):", ...lines];
}
