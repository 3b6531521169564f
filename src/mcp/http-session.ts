import type { Server } from "@modelcontextprotocol/sdk/server/index.js";
import { WebStandardStreamableHTTPServerTransport as Transport } from "@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js";
import { onAbort } from "../core/abort.ts";
import { newId } from "../core/ids.ts";
import type { Incoming } from "../core/request.ts";
import type { Filter, Profile, ScopeOverride } from "../core/session.ts";
import { Alarm, MINUTE } from "../core/time.ts";
import type { LiveSession } from "../session/live-session.ts";
import type { ServerParts } from "./parts.ts";
import { PushHistory } from "./push-history.ts";
import { createServer } from "./server.ts";

/** A client sends no DELETE when it leaves. With no stream and no call for this long, it has. */
const GONE_AFTER_MS = 10 * MINUTE;

export interface Connection {
  /** Its `Mcp-Session-Id`. */
  mcpId: string;
  filter: Filter;
  /** What `set_filter` set under an earlier host. */
  override: ScopeOverride | undefined;
  onScope(scope: ScopeOverride): Promise<void>;
  onClose(): void;
}

/** It has no checkout, so `set_filter` alone gives it a scope. */
function profileOf({ filter, override }: Connection): Profile {
  return {
    pid: process.pid,
    dir: "/",
    agent: "mcp",
    remote: true,
    publishesState: true,
    override,
    listens: false,
    headless: false,
    filter,
    client: { pids: [] },
    agreement: {},
    blockers: [],
  };
}

/** One connection to `/mcp`. */
export class HttpSession {
  readonly #server: Server;
  readonly #transport: Transport;
  readonly #history: PushHistory;
  readonly #absence = new Alarm(() => void this.close());
  /** The request whose answer is the stream of notifications, while that is open. */
  #stream: Incoming | undefined;
  #session: LiveSession | undefined;

  constructor(parts: ServerParts, connection: Connection) {
    const { mcpId, override, onScope, onClose } = connection;
    const sessionId = newId("ss");
    this.#server = createServer(parts, profileOf(connection), {
      id: sessionId,
      onBegin: (session) => {
        this.#session = session;
        if (this.#stream) void session.setPresence({ stream: undefined });
      },
    });
    this.#history = new PushHistory(parts.store.pushes, sessionId);
    const transport = new Transport({ sessionIdGenerator: () => mcpId, eventStore: this.#history });
    // With an event store the SDK starts each answer with an empty event to resume it from. Only
    // pushes can be resumed here, and simple clients take an answer's first event for its result.
    Object.assign(transport, { writePrimingEvent: async () => undefined });

    const send = transport.send.bind(transport);
    let savedScope = JSON.stringify(override ?? {});
    transport.send = async (message, options) => {
      const isAnswer = !("method" in message);
      const scope = isAnswer ? parts.store.sessions.get(sessionId)?.override : undefined;
      // Saved before `set_filter` is answered, so that the scope outlives this host.
      if (scope && JSON.stringify(scope) !== savedScope) {
        await onScope(scope);
        savedScope = JSON.stringify(scope);
      }
      if (isAnswer || options?.relatedRequestId !== undefined) this.#noteActivity();
      return send(message, options);
    };
    transport.onclose = () => {
      this.#absence.clear();
      onClose();
    };
    this.#transport = transport;
  }

  connect(): Promise<void> {
    return this.#server.connect(this.#transport);
  }

  close(): Promise<void> {
    return this.#server.close();
  }

  handle(
    { method, url, headers }: Pick<Incoming, "method" | "url" | "headers">,
    parsedBody?: unknown,
  ): Promise<Response> {
    this.#noteActivity();
    return this.#transport.handleRequest(new Request(url, { method, headers }), { parsedBody });
  }

  /**
   * Every stream is opened as a resumed one. It then gets what was pushed while there was none, and
   * replaces the last, which may be dead without anybody knowing.
   */
  async openStream(request: Incoming): Promise<Response> {
    const resumeFrom = this.#history.resumePoint(request.headers["last-event-id"]);
    const headers = {
      ...request.headers,
      accept: "text/event-stream",
      "last-event-id": resumeFrom,
    };
    const response = await this.handle({ method: "GET", url: request.url, headers });
    if (!response.ok) return response;
    this.#setStream(request);
    onAbort(request.signal, () => this.#stream === request && this.#setStream(undefined));
    return response;
  }

  #setStream(request: Incoming | undefined): void {
    this.#stream = request;
    this.#history.isStreaming = request !== undefined;
    void this.#session?.setPresence({ stream: request ? undefined : "closed" });
    this.#noteActivity();
  }

  #noteActivity(): void {
    if (this.#stream) this.#absence.clear();
    else this.#absence.set(GONE_AFTER_MS);
  }
}
