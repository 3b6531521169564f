import { Context } from "hono";
import { stream, streamSSE } from "hono/streaming";
import type { StreamingApi } from "hono/utils/stream";
import { SECOND } from "./time.ts";

export interface ServerEvent {
  event?: string;
  id?: string | number;
  /** Text is sent as it is. Anything else is sent as JSON. */
  data: unknown;
}

/** Shorter than proxies and clients wait on a silent connection. */
export const KEEP_ALIVE_MS = 15 * SECOND;

/** Server-sent events, with a comment while there is nothing to send. */
export function eventStream(events: AsyncIterable<ServerEvent>): Response {
  const fault = new AbortController();
  const response = streamSSE(detachedContext(), (output) =>
    writeEach(events, output, ": keep-alive\n\n", ({ event, id, data }) => {
      const text = typeof data === "string" ? data : JSON.stringify(data);
      return output.writeSSE({ event, id: id?.toString(), data: text });
    }).catch((error: unknown) => fault.abort(error)),
  );
  return sentAsItComes(response, fault.signal);
}

/** An answer that sends each piece as it comes, and `filler` while there is none. */
export function streamed(
  pieces: AsyncIterable<string>,
  filler: string,
  contentType: string,
): Response {
  const fault = new AbortController();
  const response = stream(detachedContext(), (output) =>
    writeEach(pieces, output, filler, (piece) => output.write(piece)).catch((error: unknown) =>
      fault.abort(error),
    ),
  );
  response.headers.set("content-type", contentType);
  return sentAsItComes(response, fault.signal);
}

/** A source's route returns a plain Response, and Hono needs a context only for its headers. */
function detachedContext(): Context {
  return new Context(new Request("http://localhost/"));
}

/** A fault cuts the connection. Hono would end the body, and half an answer would look whole. */
function sentAsItComes({ body, headers }: Response, fault: AbortSignal): Response {
  headers.set("cache-control", "no-store");
  headers.set("x-accel-buffering", "no");
  return new Response(body?.pipeThrough(new TransformStream(), { signal: fault }), { headers });
}

/**
 * It takes the next item only when the caller has read the last, and stops if the caller leaves.
 */
async function writeEach<T>(
  items: AsyncIterable<T>,
  output: StreamingApi,
  filler: string,
  write: (item: T) => Promise<unknown>,
): Promise<void> {
  const keepAlive = setInterval(() => void output.write(filler), KEEP_ALIVE_MS);
  output.onAbort(() => clearInterval(keepAlive));
  // Written at once, so that the caller gets the headers without waiting for the first item.
  void output.write(filler);
  try {
    for await (const item of items) {
      await write(item);
      if (output.aborted) return;
      keepAlive.refresh();
    }
  } finally {
    clearInterval(keepAlive);
  }
}
