import type { Server } from "@modelcontextprotocol/sdk/server/index.js";
import { WebStandardStreamableHTTPServerTransport as Transport } from "@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js";
import type { JSONRPCMessage } from "@modelcontextprotocol/sdk/types.js";
import { filterOf } from "../config/filter.ts";
import { ChangeNotifier } from "../core/change-notifier.ts";
import { newId } from "../core/ids.ts";
import type { Profile, ScopeOverride } from "../core/session.ts";
import type { Incoming } from "../core/source.ts";
import { eventStream, type ServerEvent } from "../core/sse.ts";
import { Alarm, DAY, MINUTE } from "../core/time.ts";
import type { Hub } from "../delivery/hub.ts";
import { createServer } from "./server.ts";

const PUSH = "notifications/claude/channel";
/** A client with no stream and no call for this long has gone, and what it had passes on. One that listens stays. */
const GONE_AFTER_MS = 10 * MINUTE;
const MAX_NOTICES = 100;

interface Listeners {
  onScope(scope: ScopeOverride): Promise<void>;
  onClose(): void;
}

/** One connection. The SDK's transport takes its requests; its stream of notifications is read from the log. */
export class HttpSession {
  readonly #hub: Hub;
  readonly #id = newId("ss");
  readonly #server: Server;
  readonly #transport: Transport;
  readonly #news = new ChangeNotifier();
  readonly #absence = new Alarm(() => void this.close());
  /** Notifications other than pushes, which say only "look again". */
  #notices: JSONRPCMessage[] = [];
  /** The last push before this session, and the last one written to its stream. */
  readonly #first: number;
  #written: number;
  #stream: AbortController | undefined;

  constructor(
    hub: Hub,
    mcpId: string,
    override: ScopeOverride | undefined,
    { onScope, onClose }: Listeners,
  ) {
    this.#hub = hub;
    this.#first = this.#written = hub.store.assignments.lastPush();
    const filter = filterOf(hub.settings.homeConfig);
    // It has no checkout, so `set_filter` alone gives it a scope.
    const profile: Profile = {
      pid: process.pid,
      dir: "/",
      agent: "mcp",
      remote: true,
      override,
      listens: false,
      headless: false,
      filter,
      client: { pids: [] },
      agreement: {},
      blockers: [],
    };
    this.#server = createServer(hub, profile, this.#id);

    const transport = new Transport({ sessionIdGenerator: () => mcpId });
    const send = transport.send.bind(transport);
    let known = JSON.stringify(override ?? {});
    transport.send = async (message, options) => {
      if (!("method" in message) || options?.relatedRequestId !== undefined) {
        const scope = hub.store.sessions.get(this.#id)?.override;
        if (scope && JSON.stringify(scope) !== known) await onScope(scope);
        known = scope ? JSON.stringify(scope) : known;
        this.#expectMore();
        return send(message, options);
      }
      if (message.method !== PUSH) this.#notices = [...this.#notices.slice(-MAX_NOTICES), message];
      this.#news.notify();
    };
    transport.onclose = () => {
      this.#stream?.abort();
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

  take(
    method: string,
    url: URL,
    headers: Record<string, string>,
    parsedBody: unknown,
  ): Promise<Response> {
    this.#expectMore();
    return this.#transport.handleRequest(new Request(url, { method, headers }), { parsedBody });
  }

  /** A new stream replaces the last, which may be dead without anybody knowing. */
  listen({ headers, signal }: Incoming): Response {
    this.#stream?.abort();
    const stream = new AbortController();
    this.#stream = stream;
    this.#absence.clear();
    signal.addEventListener("abort", () => {
      stream.abort();
      this.#expectMore();
    });
    const resumed = Number(headers["last-event-id"] ?? Number.NaN);
    if (resumed < this.#written) this.#written = Math.max(resumed, this.#first);
    return eventStream(this.#events(stream.signal));
  }

  #expectMore(): void {
    if (!this.#stream || this.#stream.signal.aborted) this.#absence.set(GONE_AFTER_MS);
  }

  async *#events(signal: AbortSignal): AsyncGenerator<ServerEvent> {
    const { store, signal: stopping } = this.#hub;
    while (!signal.aborted && !stopping.aborted) {
      const news = this.#news.nextChange(stopping);
      const pushes = store.assignments.pushesAfter(this.#id, this.#written, 100);
      for (const { id, notification: params } of pushes) {
        if (signal.aborted) return;
        this.#written = id;
        yield { id, event: "message", data: { jsonrpc: "2.0", method: PUSH, params } };
      }
      for (const data of this.#notices.splice(0)) yield { event: "message", data };
      if (pushes.length === 0) await news(DAY, signal);
    }
  }
}
