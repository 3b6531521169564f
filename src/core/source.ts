import type { z } from "zod";
import type { ElError } from "./errors.ts";
import type { Audience, Content, Draft, Event, Outcome, RepoAudience } from "./event.ts";
import type { Scope, Session } from "./session.ts";

export interface Logger {
  info(message: string): void;
  warn(message: string, error?: unknown): void;
}

/** A source's own durable values. Any JSON. */
export interface Storage {
  get<T>(key: string): T | undefined;
  /** The values whose key starts with `prefix`, in key order. */
  list<T>(prefix: string): T[];
}

export interface JournalRecord<T> {
  id: number;
  value: T;
}

/** A source's own history: named streams of JSON values, whose ids rise across all of them. */
export interface Journal {
  /** Those after an id, oldest first. It stops early at 8 MB. */
  read<T>(stream: string, after: number, limit: number): JournalRecord<T>[];
  count(stream: string, after: number): number;
  /** Those that have a record after an id, the latest first. */
  streams(after?: number): { stream: string; count: number; lastId: number }[];
  lastId(): number;
}

export interface WritableJournal extends Journal {
  /** Returns its id, which is `wantedId` if that is higher than any so far. */
  append(stream: string, value: unknown, wantedId?: number): number;
  /** Deletes some of the records that were appended before a time, or up to an id. Returns how many. */
  prune(until: { time: number } | { id: number }): number;
}

/** Storage inside a commit: what is written here and the events that are emitted stand or fall together. */
export interface Transaction extends Storage {
  set(key: string, value: unknown, ttlMs?: number): void;
  delete(key: string): void;
  /** The events that wait in this debounce window. */
  held(debounceKey: string): Event[];
  /** Takes back one of the source's events, unless a session has confirmed it. */
  withdraw(eventId: string, reason: string): void;
  journal: WritableJournal;
  /** Sends a request to the team's other machines, if a relay is set up. */
  share(request: RawRequest & { about: string }): void;
}

/** Drafts, or a synchronous function that makes them inside the commit. */
export type Emission = Draft | Draft[] | ((tx: Transaction) => Draft | Draft[]);

/** The request behind an event, kept for inspection. */
export interface RawRequest {
  /** The sender's id for it. A second request with the same id is a duplicate. */
  id?: string;
  /** How long the id is remembered, if not for 30 days. */
  rememberMs?: number;
  headers: Record<string, string>;
  body: Uint8Array;
  /** The repository or channel that it is about. A relay passes such a request on, and makes no event of it. */
  about?: string;
  /** Whatever else the source's `relayed` will need. Any JSON. */
  note?: unknown;
}

export interface SourceContext {
  /** Resolves once the events are on disk. Rejects, with nothing stored, when the store cannot write. */
  emit(emission: Emission, request?: RawRequest): Promise<Outcome[]>;
  storage: Storage;
  journal: Journal;
  /** One of the source's own events, as it stands now. */
  event(id: string): Event | undefined;
  /** The id of the event that was emitted with this key in the last 30 days. */
  emitted(key: string): string | undefined;
  /** The ids of the sessions that have confirmed one of the source's events. */
  seenBy(eventId: string): string[];
  update<T>(work: (tx: Transaction) => T): Promise<T>;
  /** Every accepted value of a secret: the environment's first, then that of `.env`. */
  secrets(name: string): string[];
  /** Hides known secrets and token-shaped text. Events, logs and tool results pass through this anyway. */
  mask(text: string): string;
  /** False when the filters of every session, and of the config file, turn such an event away. */
  wanted(audience: RepoAudience): boolean;
  /** Whether a running session would get such an event. */
  hasTaker(audience: Audience): boolean;
  /** Whether a request with this id was let in before. */
  hasReceived(requestId: string): boolean;
  sessions(): { session: Session; scope: Scope }[];
  /** The address at which the outside reaches the public listener, while it has one. */
  publicUrl(): string | undefined;
  /** The address at which this machine reaches it, while a host has the port. */
  localUrl(): string | undefined;
  /**
   * Call it, look at the state, then await what it returned: that resolves when anything in the log has
   * changed since the call, when `ms` have passed, or when the signal aborts.
   */
  nextChange(): (ms: number, signal?: AbortSignal) => Promise<void>;
  log: Logger;
  now(): number;
  /** Aborts when el stops. */
  signal: AbortSignal;
}

export interface Incoming {
  method: string;
  url: URL;
  params: Record<string, string>;
  /** With names in lower case. */
  headers: Record<string, string>;
  /** It names a loopback host, comes from no foreign web page, and has no proxy's headers. */
  local: boolean;
  /** The untouched bytes. Rejects past the route's limit. */
  body(): Promise<Buffer>;
  /** Aborts when the caller hangs up. */
  signal: AbortSignal;
  /** Calls back once the whole answer has been written, and never if the caller hung up first. */
  onAnswered(callback: () => void): void;
}

/** A route on the public listener. It must authenticate its callers itself; a thrown `ElError` becomes the answer. */
export interface Route {
  method: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  path: string;
  maxBytes?: number;
  handle(request: Incoming, ctx: SourceContext): Promise<Response> | Response;
  /** Words an error for the caller, in place of `{error, code}`. */
  refuse?(error: ElError): Response;
}

/** A listener of a source's own, for a client that expects its routes at the root. */
export interface Port {
  name: string;
  host: string;
  port: number;
  routes: Route[];
  /** It serves whichever session opened it. Otherwise any of el's processes may hold it for all. */
  perSession?: boolean;
}

export interface ToolCall {
  session: Session;
  scope: Scope;
  /** The events that an id names. Naming them confirms them. */
  events(id: string): Promise<Event[]>;
  /** The last event of a kind that was routed to this session. */
  latest(kind: string): Event | undefined;
  /** Tells a client that asked for it how a long call is going. */
  progress(message: string): void;
  /** Aborts when the client cancels the call. */
  signal: AbortSignal;
}

export interface Tool<Input extends z.ZodObject = z.ZodObject, Context = SourceContext> {
  name: string;
  description: string;
  input: Input;
  /** In the model's context from the start, instead of loaded on demand. */
  alwaysLoad?: boolean;
  readOnly?: boolean;
  /** It runs a command that its caller gives, and so is never offered over HTTP. */
  runsCommands?: boolean;
  run(args: z.output<Input>, call: ToolCall, ctx: Context): Promise<string> | string;
}

/** The head and foot of a notification. What is left out comes from the batch's events. */
export interface Summary {
  title?: string;
  kind?: string;
  meta?: Content["meta"];
  /** The user's standing advice for such an event. */
  instruction?: string;
}

export interface Reply {
  /** The event that is answered. */
  event: Event;
  /** Its `replyTo.target`. */
  target: unknown;
  text: string;
  done: boolean;
  session: Session;
}

/** A session's MCP client. */
export interface Client {
  notify(method: string, params: Record<string, unknown>): Promise<void>;
  /** Takes the client's notifications of one method. */
  on(method: string, handle: (params: unknown) => Promise<void>): void;
}

export interface Resource {
  uri: string;
  name: string;
  /** Any JSON. */
  content: unknown;
}

/** Where events come from. An exception in any of these ends nothing but that call. */
export interface Source {
  name: string;
  routes?: Route[];
  /** On the local listener, which checks the caller itself. */
  localRoutes?: (Route & {
    /** It takes a console's login, and not the local token. */ ownerOnly?: boolean;
  })[];
  ports?: Port[];
  tools?: Tool[];
  /** Background work, run by one process at a time. If it rejects, it is started again with back-off. */
  start?(ctx: SourceContext): Promise<void> | void;
  /** Background work in each session's own process, likewise started again. Its signal aborts when the session ends. */
  attach?(session: Session, ctx: SourceContext, client: Client): Promise<void> | void;
  /** The MCP resources that a session can read. */
  resources?(session: Session, ctx: SourceContext): Resource[];
  /** Names of MCP capabilities, under `experimental`, that it implements. */
  capabilities?: string[];
  /** The repositories or channels for which this machine wants what other machines share. */
  subscriptions?(ctx: SourceContext): string[];
  /** Takes a request that another machine shared. A relay has checked a webhook's signature already. */
  relayed?(request: RawRequest & { about: string }, ctx: SourceContext): Promise<unknown>;
  /** Finishes a pending event, on the host. The first draft takes the event's place; the rest are new events. */
  resolve?(event: Event, ctx: SourceContext): Promise<Emission>;
  /** Runs in the session's own process, so that its own config applies. */
  summarize?(events: Event[]): Summary;
  /** Sends an answer, and says where it went. */
  reply?(reply: Reply, ctx: SourceContext): Promise<string>;
  /** Lines for the `status` tool and command. */
  status?(ctx: SourceContext): Promise<string[]> | string[];
}

/** Infers the type of a tool's arguments from its schema. */
export function defineTool<Input extends z.ZodObject, Context = SourceContext>(
  tool: Tool<Input, Context>,
): Tool<z.ZodObject, Context> {
  return tool as Tool<z.ZodObject, Context>;
}
