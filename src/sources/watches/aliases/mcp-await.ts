import { z } from "zod";
import { coercedBoolean } from "../../../core/coerce.ts";
import { ElError } from "../../../core/errors.ts";
import { defineTool, type Tool } from "../../../core/tool.ts";
import { COMMAND_ARGS, seconds, WATCH_ARGS } from "../arguments.ts";
import { type KindName, runsCommand } from "../kind-names.ts";
import { startWatch, type WatchesOf } from "../tools.ts";
import { toAwaitResult, toWatchView } from "../views.ts";

export function mcpAwaitTools(watchesOf: WatchesOf): Tool[] {
  const alias = (suffix: string, kind: KindName, what: string, kindArgs: z.ZodRawShape): Tool =>
    defineTool({
      name: `wait_for_${suffix}`,
      description: `Wait for ${what}.`,
      runsCommands: runsCommand(kind),
      input: z.object({
        ...kindArgs,
        timeout_seconds: seconds(0).default(300),
        blocking: coercedBoolean.default(true),
      }),
      async run({ timeout_seconds, blocking, ...args }, call) {
        const request = {
          kind,
          args,
          tool: `wait_for_${suffix}`,
          idPrefix: suffix.replace("_", ""),
          blocking,
          timeout_seconds,
        };
        const watch = await startWatch(watchesOf, request, call);
        const { result } = watch;
        if (!result || (!blocking && result.status !== "error"))
          return JSON.stringify(toWatchView({ ...watch, result: undefined }));
        const view = toAwaitResult(kind, result, result.endedAt - watch.startedAt);
        if (view.status === "error") throw new ElError("bad_request", JSON.stringify(view));
        return JSON.stringify(view);
      },
    });
  return [
    alias("port", "port", "a TCP port to accept connections", {
      host: WATCH_ARGS.host,
      port: WATCH_ARGS.port,
    }),
    alias("file", "file", "a file to be created, modified or deleted", {
      path: WATCH_ARGS.path,
      event: z.enum(["create", "modify", "delete"]),
    }),
    alias("url", "url", "a URL to return a status", {
      url: WATCH_ARGS.url,
      expected_status: WATCH_ARGS.expected_status.default(200),
    }),
    alias("pid", "pid", "a process to exit", { pid: WATCH_ARGS.pid }),
    alias("docker", "docker", "a container to exit", { container: WATCH_ARGS.container }),
    alias("gh_run", "run", "a GitHub Actions run to end", {
      run_id: WATCH_ARGS.run_id,
      repo: WATCH_ARGS.repo.optional(),
    }),
    alias("command", "until", "a shell command, run again and again, to exit with 0", {
      command: COMMAND_ARGS.command,
      interval_seconds: COMMAND_ARGS.interval_seconds.default(5),
      abort_pattern: COMMAND_ARGS.abort_pattern.optional(),
    }),
  ];
}
