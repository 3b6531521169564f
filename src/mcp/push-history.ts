import { STANDALONE_STREAM_ID } from "@modelcontextprotocol/sdk/server/sessionEventStore.js";
import type { EventStore } from "@modelcontextprotocol/sdk/server/webStandardStreamableHttp.js";
import type { JSONRPCMessage } from "@modelcontextprotocol/sdk/types.js";
import type { Notification } from "../core/event.ts";
import type { Pushes } from "../store/pushes.ts";
import { PUSH_METHOD } from "./server.ts";

const PAGE = 100;

/**
 * The SDK's event store, read from the log. Every push is recorded there before it is sent, so its
 * id in the log is its id in the stream. Other messages get no id, and are not sent again.
 */
export class PushHistory implements EventStore {
  /** Set while a stream is open, which then gets each push as it is made. */
  isStreaming = false;
  readonly #pushes: Pushes;
  readonly #sessionId: string;
  /** The SDK's name for the stream of notifications. It gives its own with the first push. */
  #streamId: string = STANDALONE_STREAM_ID;
  #lastStored = 0;
  #lastSent = 0;

  constructor(pushes: Pushes, sessionId: string) {
    this.#pushes = pushes;
    this.#sessionId = sessionId;
  }

  /** Where a new stream starts: after the id that its client names, else after what was sent. */
  resumePoint(lastEventId: string | undefined): string {
    const named = /^\d+$/.test(lastEventId ?? "") ? Number(lastEventId) : Infinity;
    return String(Math.min(named, this.#lastSent));
  }

  async storeEvent(streamId: string, message: JSONRPCMessage): Promise<string> {
    if (!("method" in message) || message.method !== PUSH_METHOD) return "";
    const { meta } = message.params as unknown as Notification;
    const id = this.#pushes.find(this.#sessionId, meta.event_id ?? "");
    if (id === undefined) return "";
    this.#streamId = streamId;
    this.#lastStored = id;
    if (this.isStreaming) this.#lastSent = id;
    return String(id);
  }

  /** A push that is in the log and has not been stored here is about to be sent anyway. */
  async replayEventsAfter(
    lastEventId: string,
    { send }: { send(id: string, message: JSONRPCMessage): Promise<void> },
  ): Promise<string> {
    for (let after = Number(lastEventId); after < this.#lastStored; ) {
      const page = this.#pushes.after(this.#sessionId, after, PAGE);
      for (const { id, notification } of page.filter(({ id }) => id <= this.#lastStored)) {
        await send(String(id), {
          jsonrpc: "2.0",
          method: PUSH_METHOD,
          params: { ...notification },
        });
      }
      after = page.at(-1)?.id ?? Infinity;
    }
    this.#lastSent = this.#lastStored;
    return this.#streamId;
  }
}
