import { resolveLookup } from "../../code-host/resolve.ts";
import { summarize } from "../../code-host/summary.ts";
import type { Settings } from "../../config/load.ts";
import { defineTool, type Source, type SourceContext } from "../../core/source.ts";
import { Api } from "./api.ts";
import { createGitHub, type GitHub } from "./context.ts";
import { fetchLogs, fetchLogsArguments } from "./fetch-logs.ts";
import { describeHooks, keepHooks } from "./hooks/keeper.ts";
import { describePolling, poll } from "./poll/poller.ts";
import { postReply } from "./reply.ts";
import { rerun, rerunArguments } from "./rerun.ts";
import { HOW_TO_GET_A_TOKEN } from "./token.ts";
import { PREVIOUS_SECRET, receive, SECRET } from "./webhook.ts";

export function github(settings: Settings): Source {
  const api = new Api(settings);
  const { config } = settings;
  const gh = (ctx: SourceContext): GitHub => createGitHub(config, api, ctx);

  return {
    name: "github",
    routes: ["/", "/webhooks/github"].map((path) => ({
      method: "POST",
      path,
      handle: (request, ctx) => receive(gh(ctx), request),
    })),
    tools: [
      defineTool({
        name: "fetch_logs",
        description: "The logs of a failed CI run. Give event_id, or url, or repo and run_id.",
        alwaysLoad: true,
        readOnly: true,
        input: fetchLogsArguments,
        run: (args, call, ctx: SourceContext) => fetchLogs(gh(ctx), args, call),
      }),
      defineTool({
        name: "rerun",
        description: "Run CI again, such as after a flaky failure. Name the run as for fetch_logs.",
        input: rerunArguments,
        run: (args, call, ctx: SourceContext) => rerun(gh(ctx), args, call),
      }),
    ],
    async start(ctx) {
      if (config.server.dev_mode && ctx.secrets(SECRET).length === 0) {
        ctx.log.warn("WEBHOOK_DEV_MODE is on: any program on this machine can put UNSIGNED text before the model");
      }
      await Promise.all([keepHooks(gh(ctx)), config.github.poll.enabled && poll(gh(ctx))]);
    },
    resolve: (event, ctx) => resolveLookup(gh(ctx), event),
    summarize: (events) => summarize(config, events),
    reply: (reply, ctx) => postReply(gh(ctx), reply),
    async status(ctx) {
      const token = await api.tokens.find();
      const unsigned = config.server.dev_mode
        ? "WEBHOOK_DEV_MODE lets UNSIGNED local deliveries in"
        : "every delivery is refused";
      const rotating =
        ctx.secrets(PREVIOUS_SECRET).length > 0
          ? "; the previous one is accepted until `el github rotate --finish`"
          : "";
      return [
        ctx.secrets(SECRET).length > 0
          ? `webhook secret set${rotating}`
          : `no webhook secret, so ${unsigned}. Set ${SECRET}.`,
        token ? `token from ${token.from}` : `no token, so no polling, logs or replies. ${HOW_TO_GET_A_TOKEN}`,
        ...describeHooks(gh(ctx)),
        ...(token && config.github.poll.enabled ? describePolling(gh(ctx)) : []),
      ];
    },
  };
}
