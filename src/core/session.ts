export interface Remote {
  /** Absent when an ssh alias may stand for any host. */
  host?: string;
  /** The ssh name, when `host` is absent. */
  alias?: string;
  /** In lower case, such as `acme/app`. */
  repo: string;
}

/** What a session works on. */
export interface Scope {
  remotes: Remote[];
  branch?: string;
  /** The remote branch that it follows, where that has another name. */
  tracks?: string;
  /** The commit of a detached head. */
  sha?: string;
  /** The pull request that the branch was checked out from. */
  pr?: string;
  channels: string[];
}

/** What `set_filter` set. */
export interface ScopeOverride {
  repo?: string;
  branch?: string;
  channels?: string[];
}

/** A session's own flags and config, which hold for it whoever is host. Empty lists allow everything. */
export interface Filter {
  repos: string[];
  topics: string[];
  /** Logins whose branches count as the user's own. */
  authors: string[];
  mainBranches: string[];
  optIns: string[];
  /** Repositories to poll beside its own. */
  watchRepos: string[];
  channels: string[];
  catchAll: boolean;
}

/** Settings by name, on which a session and the host should agree. */
export type SharedSettings = Record<string, string>;

/** What is fixed when a session starts. */
export interface Profile {
  pid: number;
  dir: string;
  /** Its name to other agents. No two running sessions share one. */
  agent: string;
  /** Its user asked for it to be woken. */
  listens: boolean;
  /** A run under `-p`, or a health check: it gets only what is addressed to it. */
  headless: boolean;
  /** It is a connection to `/mcp`, which the host serves beside its own session. */
  remote?: boolean;
  /** The scope that it starts with. */
  override?: ScopeOverride;
  filter: Filter;
  /** How a hook recognises it: the processes from its parent up to Claude Code, and Claude Code's id for it. */
  client: { pids: number[]; sessionId?: string };
  agreement: SharedSettings;
  /** The variables in its environment that turn channels off. */
  blockers: string[];
}

export interface Session extends Profile {
  id: string;
  startedAt: number;
  activeAt: number;
  /** In the middle of a turn. */
  busy: boolean;
  /** Whether channel pushes reach the model, by the latest evidence. */
  hearing: "unknown" | "hears" | "deaf";
  /** It has confirmed an event, by any means. */
  confirmed: boolean;
  /** A hook has reached it. */
  hooked: boolean;
  override: ScopeOverride;
}

export function channelsOf({ override, filter }: Session): string[] {
  return override.channels ?? filter.channels;
}
