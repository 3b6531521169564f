import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { eventStream, KEEP_ALIVE_MS, streamed } from "../../src/core/sse.ts";
import { createApp } from "../../src/host/routes.ts";

const KEEP_ALIVE = ": keep-alive\n\n";

beforeEach(() => vi.useFakeTimers({ toFake: ["setInterval", "clearInterval", "setTimeout"] }));
afterEach(() => vi.useRealTimers());

/** Reads the response that `respond` makes of items that the test sends. */
async function open(respond) {
  const { readable, writable } = new TransformStream();
  const writer = writable.getWriter();
  const stream = { chunks: [], isSourceClosed: false };
  async function* items() {
    try {
      yield* readable;
    } finally {
      stream.isSourceClosed = true;
    }
  }
  const reader = respond(items()).body.getReader();
  const read = async () => {
    for (let next = await reader.read(); !next.done; next = await reader.read())
      stream.chunks.push(Buffer.from(next.value).toString());
  };
  const ended = read();
  await vi.advanceTimersByTimeAsync(0);
  return Object.assign(stream, {
    async send(item) {
      await writer.write(item);
      await vi.advanceTimersByTimeAsync(0);
    },
    end: () => writer.close().then(() => ended),
    hangUp: () => reader.cancel().then(() => vi.advanceTimersByTimeAsync(0)),
  });
}

test.each([
  ["an event stream", eventStream, KEEP_ALIVE],
  ["a streamed body", (pieces) => streamed(pieces, " ", "application/json"), " "],
])("%s sends filler at once and every 15 s", async (_name, respond, filler) => {
  const { chunks } = await open(respond);
  await vi.advanceTimersByTimeAsync(14_999);
  expect(chunks).toEqual([filler]);
  await vi.advanceTimersByTimeAsync(1);
  expect(chunks).toEqual([filler, filler]);
  await vi.advanceTimersByTimeAsync(15_000);
  expect(chunks).toEqual([filler, filler, filler]);
});

test("an event postpones the next keep-alive", async () => {
  const { chunks, send } = await open(eventStream);
  await vi.advanceTimersByTimeAsync(KEEP_ALIVE_MS - 1);
  await send({ event: "status", data: { ok: true } });
  await vi.advanceTimersByTimeAsync(KEEP_ALIVE_MS - 1);
  expect(chunks).toEqual([KEEP_ALIVE, 'event: status\ndata: {"ok":true}\n\n']);
  await vi.advanceTimersByTimeAsync(1);
  expect(chunks.slice(2)).toEqual([KEEP_ALIVE]);
});

test("keep-alives stop when the events end", async () => {
  const { end } = await open(eventStream);
  expect(vi.getTimerCount()).toBe(1);
  await end();
  expect(vi.getTimerCount()).toBe(0);
});

test("a hang-up stops the keep-alives and closes the source", async () => {
  const stream = await open(eventStream);
  await stream.hangUp();
  expect(vi.getTimerCount()).toBe(0);
  await stream.send({ data: "unread" });
  expect(stream.isSourceClosed).toBe(true);
});

test("a fault cuts the stream, so half an answer does not look whole", async () => {
  async function* pieces() {
    yield "half";
    throw new Error("the store is gone");
  }
  await expect(streamed(pieces(), " ", "text/plain").text()).rejects.toThrow("the store is gone");
});

test("HEAD leaves no stream running", async () => {
  const app = createApp().get("/events", () => eventStream(new ReadableStream()));
  await app.request("/events", { method: "HEAD" });
  await vi.advanceTimersByTimeAsync(0);
  expect(vi.getTimerCount()).toBe(0);
});
