import { LogCache } from "../../code-host/logs/cache.ts";
import type { Settings } from "../../config/load.ts";
import type { Config } from "../../config/schema.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { Api } from "./api.ts";
import type { GitHub } from "./context.ts";
import { withSampleRun } from "./sample-run.ts";
import { createService } from "./service.ts";

/** For a command, which shares neither a client nor cached logs with the source. */
export function openGitHub(settings: Settings, ctx: SourceContext): GitHub {
  return createGitHub(settings.config, new Api(settings), ctx, new LogCache());
}

export function createGitHub(config: Config, api: Api, ctx: SourceContext, logs: LogCache): GitHub {
  const gh: GitHub = {
    source: "github",
    config,
    trust: { ...config.github.trust, setting: "github.trust" },
    pollSchedule: config.github.poll,
    watchedRepos: config.github.watch_repos,
    service: withSampleRun(createService(api)),
    api,
    ctx,
    logs,
    async pollOnce(subscription) {
      const { pollOnce } = await import("./poll/poll-once.ts");
      return pollOnce(gh, subscription);
    },
  };
  return gh;
}
