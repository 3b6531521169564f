import type { Filter } from "../core/session.ts";
import type { Config } from "./schema.ts";

/** The part of a config that decides what its own session hears. */
export function filterOf(config: Config): Filter {
  return {
    repos: config.webhooks.allowed_repos,
    topics: config.webhooks.allowed_events,
    authors: config.webhooks.allowed_authors,
    mainBranches: config.server.main_branches,
    optIns: [],
    channels: config.routing.channels,
    catchAll: config.routing.catch_all,
  };
}
