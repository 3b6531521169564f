import { randomUUID } from "node:crypto";
import { isInitializeRequest, LATEST_PROTOCOL_VERSION } from "@modelcontextprotocol/sdk/types.js";
import { ElError } from "../core/errors.ts";
import { parseJson } from "../core/json.ts";
import type { ScopeOverride } from "../core/session.ts";
import type { Incoming } from "../core/source.ts";
import { DAY } from "../core/time.ts";
import type { Hub } from "../delivery/hub.ts";
import type { Space } from "../store/entries.ts";
import { HttpSession } from "./http-session.ts";

const MAX_SESSIONS = 200;
/** How long a client may stay away and still come back under its id, with its scope. */
const REMEMBER_MS = 7 * DAY;

function rpcError(status: number, message: string, code = -32000): Response {
  return Response.json({ jsonrpc: "2.0", id: null, error: { code, message } }, { status });
}

/** MCP over Streamable HTTP. Each connection is a session like any other, served by the host. */
export class HttpSessions {
  readonly #hub: Hub;
  readonly #scopes: Space;
  readonly #sessions = new Map<string, Promise<HttpSession>>();

  constructor(hub: Hub) {
    this.#hub = hub;
    this.#scopes = hub.store.entries.space("el:mcp");
  }

  async handle(request: Incoming): Promise<Response> {
    const given = request.headers["mcp-session-id"];
    let body: unknown;
    try {
      body = request.method === "POST" ? parseJson((await request.body()).toString()) : undefined;
    } catch (error) {
      if (!(error instanceof ElError)) throw error;
      return rpcError(error.status, error.message, -32700);
    }
    if (!given && !isInitializeRequest(body))
      return rpcError(400, "Send initialize first, and then its Mcp-Session-Id with each request.");
    if (given && !this.#scopes.get(given) && !this.#sessions.has(given))
      return rpcError(404, "That session has ended. Initialize a new one.", -32001);

    const id = given ?? randomUUID();
    if (!this.#sessions.has(id) && this.#sessions.size >= MAX_SESSIONS)
      return rpcError(429, `el serves ${MAX_SESSIONS} connections. End some first.`);
    if (!this.#sessions.has(id))
      this.#sessions.set(id, this.#open(id, request.url, given !== undefined));
    const session = await (this.#sessions.get(id) as Promise<HttpSession>);
    if (request.method === "GET") return session.listen(request);
    if (request.method === "DELETE") await this.#hub.store.write(() => this.#scopes.delete(id));
    const response = await session.take(request.method, request.url, request.headers, body);
    if (!given && !response.ok) await session.close();
    else if (!given) await this.#remember(id, {});
    return response;
  }

  #remember(id: string, scope: ScopeOverride): Promise<void> {
    return this.#hub.store.write(() => this.#scopes.set(id, scope, REMEMBER_MS));
  }

  /** A client that an earlier host served has had its handshake, so that is played again for it. */
  async #open(id: string, url: URL, isKnown: boolean): Promise<HttpSession> {
    const session = new HttpSession(this.#hub, id, this.#scopes.get<ScopeOverride>(id), {
      onScope: (scope) => this.#remember(id, scope),
      onClose: () => this.#sessions.delete(id),
    });
    await session.connect();
    if (!isKnown) return session;
    const headers = {
      "content-type": "application/json",
      accept: "application/json, text/event-stream",
    };
    const params = {
      protocolVersion: LATEST_PROTOCOL_VERSION,
      capabilities: {},
      clientInfo: { name: "resumed", version: "" },
    };
    await (
      await session.take("POST", url, headers, {
        jsonrpc: "2.0",
        id: "resumed",
        method: "initialize",
        params,
      })
    ).text();
    await session.take(
      "POST",
      url,
      { ...headers, "mcp-session-id": id },
      { jsonrpc: "2.0", method: "notifications/initialized" },
    );
    return session;
  }
}
