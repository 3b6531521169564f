import { SECOND } from "./time.ts";

export interface ServerEvent {
  event?: string;
  id?: string | number;
  /** Text is sent as it is, and must be one line. Anything else is sent as JSON. */
  data: unknown;
}

/** Shorter than proxies and clients wait on a silent connection. */
export const KEEP_ALIVE_MS = 15 * SECOND;

/** An answer that sends each piece as it comes, and `filler` while there is none. It reads on only as the caller does. */
export function streamed(
  pieces: AsyncGenerator<string>,
  filler: string,
  contentType: string,
): Response {
  const encoder = new TextEncoder();
  let pending: Promise<IteratorResult<string>> | undefined;
  const body = new ReadableStream<Uint8Array>({
    start: (stream) => stream.enqueue(encoder.encode(filler)),
    async pull(stream) {
      pending ??= pieces.next();
      let timer: NodeJS.Timeout | undefined;
      const silence = new Promise<undefined>((resolve) => {
        timer = setTimeout(() => resolve(undefined), KEEP_ALIVE_MS);
      });
      const next = await Promise.race([pending, silence]).finally(() => clearTimeout(timer));
      if (next) pending = undefined;
      if (next?.done) stream.close();
      else stream.enqueue(encoder.encode(next?.value ?? filler));
    },
    cancel: async () => void (await pieces.return(undefined)),
  });
  return new Response(body, {
    headers: {
      "content-type": contentType,
      "cache-control": "no-store",
      "x-accel-buffering": "no",
    },
  });
}

export function eventStream(events: AsyncIterable<ServerEvent>): Response {
  async function* frames(): AsyncGenerator<string> {
    for await (const { event, id, data } of events) {
      const text = typeof data === "string" ? data : JSON.stringify(data);
      yield `${id === undefined ? "" : `id: ${id}\n`}${event ? `event: ${event}\n` : ""}data: ${text}\n\n`;
    }
  }
  return streamed(frames(), ": keep-alive\n\n", "text/event-stream");
}
