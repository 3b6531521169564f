/**
 * An HTTP request to one of a source's routes.
 *
 * @example
 * const { service } = request.params; // from the path "/deploys/:service"
 * const notes = (await request.body()).toString();
 */
export interface Incoming {
  method: string;
  url: URL;
  params: Record<string, string>;
  /** With names in lower case. */
  headers: Record<string, string>;
  /** It comes from this machine, and neither through a proxy nor from another site's web page. */
  local: boolean;
  /** The untouched bytes. Rejects past the route's limit. */
  body(): Promise<Buffer>;
  /** Aborts when the caller hangs up. */
  signal: AbortSignal;
  /** Calls back once the whole answer has been written, and never if the caller hung up first. */
  onAnswered(callback: () => void): void;
}

/**
 * The request behind an event. Passed to `ctx.emit`, it is kept for the console, less its secret
 * headers.
 *
 * @example
 * const { headers } = request;
 * await ctx.emit(draft, { id: headers["x-delivery-id"], headers, body: await request.body() });
 */
export interface RawRequest {
  /** The sender's id for it. A second request with the same id is a duplicate. */
  id?: string;
  /** How long the id is remembered, if not for 30 days. */
  rememberMs?: number;
  headers: Record<string, string>;
  body: Uint8Array;
  /**
   * The repository or channel that it is about. A relay passes such a request on to the team, and
   * makes no event of it.
   */
  about?: string;
  /** Whatever else the source's `relayed` will need. Any JSON. */
  note?: unknown;
}
