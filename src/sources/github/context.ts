import type { CodeHost } from "../../code-host/context.ts";
import { LogCache } from "../../code-host/logs/cache.ts";
import type { Settings } from "../../config/load.ts";
import type { Config } from "../../config/schema.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { Api } from "./api.ts";
import { createService } from "./service.ts";

export interface GitHub extends CodeHost {
  api: Api;
}

/** For a command, which shares neither a client nor cached logs with the source. */
export function openGitHub(settings: Settings, ctx: SourceContext): GitHub {
  return createGitHub(settings.config, new Api(settings), ctx, new LogCache());
}

export function createGitHub(config: Config, api: Api, ctx: SourceContext, logs: LogCache): GitHub {
  const gh: GitHub = {
    config,
    trust: config.github.trust,
    service: createService(api),
    api,
    ctx,
    logs,
    pollOnce: async (interest) => (await import("./poll/watched.ts")).lookAtWatched(gh, interest),
  };
  return gh;
}
