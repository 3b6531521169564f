import { z } from "zod";
import { ElError } from "../../core/errors.ts";
import { safeName } from "../../core/safe-text.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { defineTool, type Tool, type ToolCall } from "../../core/tool.ts";
import { COMMAND_ARGS, COMMON_ARGS, WATCH_ARGS } from "./arguments.ts";
import type { WatchRequest } from "./create-watch.ts";
import { COMMAND_KINDS, type KindName, runsCommand, WATCH_KINDS } from "./kind-names.ts";
import { findWatch, type Watch } from "./records.ts";
import type { SessionWatches } from "./session-watches.ts";
import { resourceStatus, toWatchView } from "./views.ts";

export type WatchesOf = (call: ToolCall) => Promise<SessionWatches>;

export async function startWatch(
  watchesOf: WatchesOf,
  request: WatchRequest,
  call: ToolCall,
): Promise<Watch> {
  return (await watchesOf(call)).start(request, request.blocking ? call : undefined);
}

/** A session sees the watches of its project. */
export function findProjectWatch(
  { storage }: SourceContext,
  { session }: ToolCall,
  id: string,
): Watch | undefined {
  const watch = findWatch(storage, id.replace(/^watch:\/\//, ""));
  return watch?.dir === session.dir ? watch : undefined;
}

export function watchTools(watchesOf: WatchesOf): Tool[] {
  const startTool = (
    tool: string,
    description: string,
    kinds: readonly [KindName, ...KindName[]],
    kindArgs: z.ZodRawShape,
  ): Tool =>
    defineTool({
      name: tool,
      description,
      runsCommands: kinds.some(runsCommand),
      input: z.looseObject({
        kind: z.enum(kinds),
        ...z.object(kindArgs).partial().shape,
        ...COMMON_ARGS,
      }),
      async run({ kind, blocking, persistent, timeout_seconds, ...args }, call) {
        const watch = await startWatch(
          watchesOf,
          { kind, args, tool, blocking, persistent, timeout_seconds },
          call,
        );
        const { result } = watch;
        if (result?.status === "error")
          throw new ElError("bad_request", JSON.stringify(toWatchView(watch)));
        return JSON.stringify(toWatchView(blocking ? watch : { ...watch, result: undefined }));
      },
    });
  return [
    startTool(
      "watch",
      "Wait for something without polling. It returns a watch_id at once, " +
        "and the result is pushed. Kinds: port, url, pid, docker, timer, file, " +
        "context (CLAUDE.md changed by others), log (new lines), " +
        "webhook (gives a one-off URL), run (CI), pr.",
      WATCH_KINDS,
      WATCH_ARGS,
    ),
    startTool(
      "watch_command",
      "Run a command in the background and be told of it. Kinds: stream (each line of output), " +
        "until (repeat until exit 0), poll (repeat, and report changed output), " +
        "once (report its end), script (an event-listeners source).",
      COMMAND_KINDS,
      COMMAND_ARGS,
    ),
    defineTool({
      name: "cancel_watch",
      description: "End a watch.",
      input: z.object({ watch_id: z.string().trim() }),
      async run({ watch_id }, call, ctx: SourceContext) {
        const watch = findProjectWatch(ctx, call, watch_id);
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
        await (await watchesOf(call)).cancel(watch.id);
        return JSON.stringify({ watch_id, status: "cancelled" });
      },
    }),
  ];
}
