import { z } from "zod";
import { coercedList } from "../../core/coerce.ts";
import { ElError } from "../../core/errors.ts";
import { describeScope, scopeOf } from "../../core/scope.ts";
import { defineTool } from "../../core/tool.ts";
import { parseRemote } from "../../git/parse-remote.ts";
import type { CoreContext } from "../parts.ts";

export const setFilter = defineTool({
  name: "set_filter",
  description:
    "Choose what this session hears, in place of its git checkout. Each call replaces the last; " +
    "one with no arguments resets it.",
  input: z.object({
    repo: z.string().trim().optional().describe("owner/name, or the repository's URL"),
    branch: z.string().trim().optional(),
    channels: coercedList.optional().describe("the channels to join"),
  }),
  async run({ repo: given, branch, channels }, _call, { live }: CoreContext) {
    const repo = given && (parseRemote(given)?.repo ?? given);
    if (repo && !/^[\w.-]+(\/[\w.-]+)+$/.test(repo)) {
      throw new ElError("bad_request", "repo must look like owner/name.");
    }
    await live.setOverride({ repo: repo || undefined, branch: branch || undefined, channels });
    return `This session's scope: ${describeScope(scopeOf(await live.current()))}`;
  },
});
