import { z } from "zod";
import { coercedInteger } from "../../core/coerce.ts";
import { defineTool } from "../../core/tool.ts";
import type { CoreContext } from "../parts.ts";

export const inbox = defineTool({
  name: "inbox",
  description: "Read unseen events, or one event whole. Confirms what it returns.",
  alwaysLoad: true,
  readOnly: true,
  input: z.object({
    event_id: z.string().trim().optional(),
    offset: coercedInteger(0, 100_000_000)
      .optional()
      .describe("where to go on in a very long event"),
  }),
  run({ event_id, offset }, _call, { live, isSubagent }: CoreContext) {
    if (event_id) return live.inbox.readOne(event_id, { offset, confirms: !isSubagent });
    if (!isSubagent) return live.inbox.readUnseen();
    return "New events go to the main conversation. A subagent can read one by its event_id.";
  },
});
