import type { HttpBindings } from "@hono/node-server";
import type { Context } from "hono";
import type { Incoming } from "../core/request.ts";
import { MAX_BODY_BYTES, readBody } from "./body.ts";
import type { RouteParts } from "./parts.ts";

/** Most routes use little of a request, so each part is made when it is first asked for. */
export class SourceRequest implements Incoming {
  readonly method: string;
  readonly headers: Record<string, string>;
  readonly params: Record<string, string>;
  readonly #node: HttpBindings;
  readonly #url: string;
  readonly #isLocal: RouteParts["isLocal"];
  readonly #maxBytes: number;
  #body: Promise<Buffer> | undefined;
  #hangUp: AbortController | undefined;

  constructor(
    { env, req }: Context<{ Bindings: HttpBindings }>,
    isLocal: RouteParts["isLocal"],
    maxBytes: number = MAX_BODY_BYTES,
  ) {
    this.method = env.incoming.method ?? "GET";
    this.headers = env.incoming.headers as Record<string, string>;
    this.params = req.param();
    this.#node = env;
    this.#url = req.url;
    this.#isLocal = isLocal;
    this.#maxBytes = maxBytes;
  }

  get url(): URL {
    return new URL(this.#url);
  }

  get local(): boolean {
    return this.#isLocal(this.#node.incoming);
  }

  get signal(): AbortSignal {
    if (!this.#hangUp) {
      const hangUp = new AbortController();
      const { outgoing } = this.#node;
      if (outgoing.destroyed) hangUp.abort();
      else outgoing.on("close", () => outgoing.writableFinished || hangUp.abort());
      this.#hangUp = hangUp;
    }
    return this.#hangUp.signal;
  }

  body(): Promise<Buffer> {
    this.#body ??= readBody(this.#node.incoming, this.#maxBytes);
    return this.#body;
  }

  onAnswered(callback: () => void): void {
    // Node reports the end of a write to a connection that was reset, too.
    const { socket } = this.#node.incoming;
    this.#node.outgoing.on("finish", () => socket.errored || this.signal.aborted || callback());
  }
}
