import { z } from "zod";
import { formatCount } from "../../core/format.ts";
import { describeScope } from "../../core/scope.ts";
import { defineTool } from "../../core/tool.ts";
import { describeAttention, describeShared } from "../../host/describe-overview.ts";
import type { CoreContext } from "../parts.ts";

export const status = defineTool({
  name: "status",
  description: "This session's scope, el's sources, and whether pushes are known to arrive.",
  readOnly: true,
  input: z.object({}),
  async run(_args, { session, scope }, { store, overview }: CoreContext) {
    const all = await overview();
    const { received, pushed, seen } = store.assignments.counts(session.id);
    const counts = `${formatCount(received, "event")} routed here, ${pushed} pushed, ${seen} seen.`;
    return [
      `Session ${session.id}, agent ${session.agent}: ${describeScope(scope)}`,
      `${counts} ${describeAttention(session)}`,
      `Other sessions: ${all.sessions.filter(({ id }) => id !== session.id).length}`,
      ...describeShared(all, store.now()),
    ].join("\n");
  },
});
