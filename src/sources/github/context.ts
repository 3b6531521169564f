import type { CodeHost } from "../../code-host/context.ts";
import type { LogCache } from "../../code-host/logs/cache.ts";
import type { Config } from "../../config/schema.ts";
import type { SourceContext } from "../../core/source.ts";
import type { Api } from "./api.ts";
import { createService } from "./service.ts";

export interface GitHub extends CodeHost {
  api: Api;
}

export function createGitHub(config: Config, api: Api, ctx: SourceContext, logs: LogCache): GitHub {
  const gh: GitHub = {
    config,
    trust: config.github.trust,
    service: createService(api),
    api,
    ctx,
    logs,
    look: async (interest) => (await import("./poll/watched.ts")).lookAtWatched(gh, interest),
  };
  return gh;
}
