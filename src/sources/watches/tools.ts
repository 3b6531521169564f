import { z } from "zod";
import { ElError } from "../../core/errors.ts";
import { safeName } from "../../core/safe-text.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { defineTool, type Tool, type ToolCall } from "../../core/tool.ts";
import { COMMAND, COMMON, WATCH } from "./arguments.ts";
import type { Engine, Request } from "./engine.ts";
import { COMMAND_KINDS, runsCommand, WATCH_KINDS } from "./names.ts";
import { findWatch, type Watch } from "./records.ts";
import { resourceStatus, showWatch } from "./shown.ts";

export type EngineOf = (call: ToolCall) => Promise<Engine>;

export async function begin(engineOf: EngineOf, request: Request, call: ToolCall): Promise<Watch> {
  return (await engineOf(call)).start(request, request.blocking ? call : undefined);
}

/** A session sees the watches of its project. */
export function ownWatch(
  { storage }: SourceContext,
  { session }: ToolCall,
  id: string,
): Watch | undefined {
  const watch = findWatch(storage, id.replace(/^watch:\/\//, ""));
  return watch?.dir === session.dir ? watch : undefined;
}

export function watchTools(engineOf: EngineOf): Tool[] {
  const starter = (
    tool: string,
    description: string,
    kinds: readonly [Request["kind"], ...Request["kind"][]],
    own: z.ZodRawShape,
  ): Tool =>
    defineTool({
      name: tool,
      description,
      runsCommands: kinds.some(runsCommand),
      input: z.looseObject({ kind: z.enum(kinds), ...z.object(own).partial().shape, ...COMMON }),
      async run({ kind, blocking, persistent, timeout_seconds, ...args }, call) {
        const watch = await begin(
          engineOf,
          { kind, args, tool, blocking, persistent, timeout_seconds },
          call,
        );
        const { result } = watch;
        if (result?.status === "error")
          throw new ElError("bad_request", JSON.stringify(showWatch(watch)));
        return JSON.stringify(showWatch(blocking ? watch : { ...watch, result: undefined }));
      },
    });
  return [
    starter(
      "watch",
      "Wait for something without polling. It returns a watch_id at once, and the result is pushed. Kinds: port, url, pid, docker, timer, file, context (CLAUDE.md changed by others), log (new lines), webhook (gives a one-off URL), run (CI), pr.",
      WATCH_KINDS,
      WATCH,
    ),
    starter(
      "watch_command",
      "Run a command in the background and be told of it. Kinds: stream (each line of output), until (repeat until exit 0), poll (repeat, and report changed output), once (report its end), script (an event-listeners source).",
      COMMAND_KINDS,
      COMMAND,
    ),
    defineTool({
      name: "cancel_watch",
      description: "End a watch.",
      input: z.object({ watch_id: z.string().trim() }),
      async run({ watch_id }, call, ctx: SourceContext) {
        const watch = ownWatch(ctx, call, watch_id);
        if (!watch)
          throw new ElError(
            "not_found",
            `This project has no watch ${safeName(watch_id)}. status lists them.`,
          );
        if (watch.result)
          return JSON.stringify({
            watch_id,
            status: resourceStatus(watch),
            message: "Watch already completed",
          });
        await (await engineOf(call)).cancel(watch.id);
        return JSON.stringify({ watch_id, status: "cancelled" });
      },
    }),
  ];
}
