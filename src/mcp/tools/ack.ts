import { z } from "zod";
import { coercedList } from "../../core/coerce.ts";
import { ElError } from "../../core/errors.ts";
import { defineTool } from "../../core/tool.ts";
import type { CoreContext } from "../parts.ts";

export const ack = defineTool({
  name: "ack",
  description: "Confirm that you have seen events, so that they do not come again.",
  alwaysLoad: true,
  // It changes nothing of the user's, and without the hint plan mode asks before each call.
  readOnly: true,
  input: z.object({
    event_id: z
      .union([z.string(), z.array(z.string())])
      .describe("one id, or a list")
      .pipe(coercedList as z.ZodType<string[], string | string[]>)
      .pipe(z.array(z.string()).min(1).max(1000)),
  }),
  async run({ event_id: ids }, _call, { live, isSubagent }: CoreContext) {
    if (isSubagent) return "Nothing was confirmed: events belong to the main conversation.";
    const confirm = async (id: string): Promise<void> =>
      live.settle(await live.confirm(id, "ack named it"));
    // A wrong id does not keep the others from being confirmed.
    const results = await Promise.allSettled(ids.map(confirm));
    const confirmed = ids.filter((_id, index) => results[index]?.status === "fulfilled");
    const line = confirmed.length > 0 ? `Confirmed ${confirmed.join(", ")}.` : "";
    const failure = results.find((result) => result.status === "rejected")?.reason;
    if (!failure) return line;
    throw failure instanceof ElError
      ? new ElError(failure.code, `${line} ${failure.message}`.trim())
      : failure;
  },
});
