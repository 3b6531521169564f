/**
 * The life of an event:
 *
 *   held ──► ready ──► pushed ──► seen
 *
 * `held` waits for a debounce window or for its source to look something up. `ready` waits for a session, or for its
 * session's next push. `pushed` goes back to `ready` when its session dies or passes it on. From any state before
 * `seen` it may become `ignored`, `superseded` or `expired`. Every state has a reason that a person can read.
 */
export const STATES = [
  "held",
  "ready",
  "pushed",
  "seen",
  "ignored",
  "superseded",
  "expired",
] as const;
export type State = (typeof STATES)[number];

/** Goes to one session that works on the repository. */
export interface RepoAudience {
  type: "repo";
  /** The code host's web address, such as `github.com`. */
  host: string;
  repo: string;
  /** Where the branch lives, if that is a fork. */
  fork?: string;
  branch?: string;
  defaultBranch?: string;
  sha?: string;
  pr?: string;
  /** Whose branch or pull request it is. */
  author?: string;
  /** The sender's name for this sort of event, which a session's filter may list. */
  topic?: string;
  /** The switch that a session must have turned on to get it. */
  optIn?: string;
  /** Polled or relayed: nobody pointed it at this machine, so no catch-all session takes it. */
  indirect?: boolean;
}

/** Goes to every session that joined the channel; if none did, to one session. */
export interface ChannelAudience {
  type: "channel";
  channel: string;
  /** The agent that sent it, whose session never gets it. */
  from?: string;
  /** Only the session with this agent name gets it. */
  only?: string;
  /** Who gets it though they have not joined: this agent, or nobody. By default, one session if none has joined. */
  fallbackAgent?: string | false;
  /** @deprecated Another name for `fallbackAgent`. */
  beyond?: string | false;
  /** The agent that is that one session, if it runs. */
  prefer?: string;
  /** Only one of the sessions that joined gets it. */
  one?: boolean;
}

/** Goes to one named session, and never passes on while that runs. */
export interface SessionAudience {
  type: "session";
  session: string;
  /** Once that session has ended, the next one in this folder gets it. */
  dir?: string;
}

export type Audience = RepoAudience | ChannelAudience | SessionAudience;

/** Where an answer goes. Events with the same `label` share a thread. */
export interface ReplyTo {
  label: string;
  target: unknown;
}

/** An event's place in a series. Of two with one `key`, the higher `rank` (compared as text) makes the other stale. */
export interface Version {
  key: string;
  rank: string;
  /** Ends the sentence "superseded by …". */
  label: string;
}

/** What an event says. el makes all of it safe to show, so a source need not escape anything. */
export interface Content {
  /** Lines in the source's own words. */
  text?: string;
  /** What a third party wrote. It always reaches the model marked as data. */
  quote?: string;
  /** What `inbox` gives in place of `quote` when it is asked for this one event. */
  whole?: string;
  meta?: Record<string, string | number | boolean | undefined>;
  replyTo?: ReplyTo;
  /** For the source's own later use. Any JSON. */
  data?: unknown;
  /** A direct message is never folded into a digest, nor cut to the length of a notification. */
  direct?: boolean;
}

interface DraftBase {
  /** What sort of thing happened, as an identifier such as `ci_failure`. */
  kind: string;
  /** One line that says what happened. */
  title: string;
  /** Identifies the content. A source's second event with the same key is a duplicate. */
  key?: string;
  version?: Version;
}

export interface Debounce {
  /** Events of a source with the same key, within one window, are one notification. */
  key: string;
  /** Counted from the first event. */
  windowMs: number;
  /** Each event opens the window afresh, until it has been open this long. */
  slideUpToMs?: number;
  /** The least time between two batches with this key. It delays and never drops. */
  cooldownMs?: number;
  /** A batch this full closes early. */
  maxEvents?: number;
}

/** Something that a session should hear. */
export interface EventDraft extends DraftBase, Content {
  /** By default, the channel that has the source's name. */
  to?: Audience;
  debounce?: Debounce;
  /** Ids of held events whose content this one includes. */
  replaces?: string[];
}

/** Something that is recorded, with the reason why no session hears it. */
export interface IgnoredDraft extends DraftBase {
  ignored: string;
  /** The reason lies in the config, so the same request is looked at afresh if it is sent again. */
  reconsider?: boolean;
}

/** Something that needs a look-up first. It is committed at once, and the host hands it to the source's `resolve`. */
export interface PendingDraft extends DraftBase {
  pending: string;
  data: unknown;
  afterMs?: number;
}

export type Draft = EventDraft | IgnoredDraft | PendingDraft;

export interface Event extends Content {
  /** The order of arrival. */
  seq: number;
  id: string;
  source: string;
  kind: string;
  title: string;
  to?: Audience;
  state: State;
  reason: string;
  receivedAt: number;
  /** The `event_id` of its notification: its own id, unless it shares a batch. */
  batchId?: string;
  replayed: boolean;
  requestId?: number;
}

/** What became of a draft. */
export interface Outcome {
  id: string;
  state: State | "duplicate";
  reason: string;
}

export interface Notification {
  content: string;
  meta: Record<string, string>;
}
