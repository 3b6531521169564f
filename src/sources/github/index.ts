import type { Settings } from "../../config/load.ts";
import { defineTool, type Source, type SourceContext } from "../../core/source.ts";
import { type JobLookup, type RunLookup, resolveJob, resolveRun } from "./actions.ts";
import { Api } from "./api.ts";
import type { GitHub } from "./context.ts";
import { fetchLogs, fetchLogsArguments } from "./fetch-logs.ts";
import { postReply } from "./reply.ts";
import { type RemarkLookup, resolveRemark } from "./reviews.ts";
import { summarize } from "./summary.ts";
import { HOW_TO_GET_A_TOKEN } from "./token.ts";
import { receive, SECRET } from "./webhook.ts";

export function github(settings: Settings): Source {
  const api = new Api(settings);
  const { config } = settings;
  const gh = (ctx: SourceContext): GitHub => ({ config, api, ctx });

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
    ],
    start(ctx) {
      if (config.server.dev_mode && ctx.secrets(SECRET).length === 0) {
        ctx.log.warn("WEBHOOK_DEV_MODE is on: any program on this machine can put UNSIGNED text before the model");
      }
    },
    resolve(event, ctx) {
      const data = event.data as RunLookup | JobLookup | RemarkLookup;
      if (data.lookup === "run") return resolveRun(gh(ctx), data);
      return data.lookup === "job" ? resolveJob(gh(ctx), data) : resolveRemark(gh(ctx), data);
    },
    summarize,
    reply: (reply, ctx) => postReply(gh(ctx), reply),
    async status(ctx) {
      const token = await api.tokens.find();
      const unsigned = config.server.dev_mode
        ? "WEBHOOK_DEV_MODE lets UNSIGNED local deliveries in"
        : "every delivery is refused";
      return [
        ctx.secrets(SECRET).length > 0 ? "webhook secret set" : `no webhook secret, so ${unsigned}. Set ${SECRET}.`,
        token ? `token from ${token.from}` : `no token, so no logs and no replies. ${HOW_TO_GET_A_TOKEN}`,
      ];
    },
  };
}
