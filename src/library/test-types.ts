import type { Notification } from "../core/event.ts";
import type { Source } from "../core/source.ts";

/**
 * What `createTestSession` takes.
 *
 * @example
 * const options: TestOptions = { sources: [deploys], env: { DEPLOY_TOKEN: "a-token" } };
 */
export interface TestOptions {
  sources: Source[];
  /** The only variables that el sees, secrets included. */
  env?: Record<string, string>;
}

/**
 * A session as Claude Code would have it, with a real MCP client.
 *
 * @example
 * const { meta } = await session.next();
 * assert.equal(await session.call("ack", meta), `Confirmed ${meta.event_id}.`);
 */
export interface TestSession {
  /** Of the public listener. */
  url: string;
  /** Everything that was pushed so far. */
  notifications: Notification[];
  /** The next push that this has not returned yet. Rejects if none comes in time (5 s). */
  next(timeoutMs?: number): Promise<Notification>;
  /** A tool's text. Rejects if the tool fails. */
  call(tool: string, args?: Record<string, unknown>): Promise<string>;
  /**
   * Starts another session on the same log, as a second terminal would. It has this one's sources
   * unless others are given, and `env` is added to this one's.
   *
   * @example
   * const ops = await session.startSession({ env: { IPC_CHANNELS: "deploys" } });
   */
  startSession(options?: Partial<TestOptions>): Promise<TestSession>;
  /**
   * Ends this session, and frees all that it opened. The others go on, and the last one to close
   * removes the temporary home.
   */
  close(): Promise<void>;
}
