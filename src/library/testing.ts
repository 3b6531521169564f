import { EventEmitter, once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Config } from "../config/schema.ts";
import type { Notification } from "../core/event.ts";
import type { Source } from "../core/source.ts";

export interface TestOptions {
  sources: Source[];
  /** The only variables that el sees, secrets included. */
  env?: Record<string, string>;
}

export interface TestSession {
  /** Of the public listener. */
  url: string;
  /** Everything that was pushed so far. */
  notifications: Notification[];
  /** The next one that this has not returned. Rejects if none comes in time. */
  next(timeoutMs?: number): Promise<Notification>;
  /** A tool's text. Rejects if the tool fails. */
  call(tool: string, args?: Record<string, unknown>): Promise<string>;
  close(): Promise<void>;
}

/** A whole el with one session, in a temporary home and on a free port. Nothing is delayed by the push limit. */
export async function createTestSession({
  sources,
  env: given,
}: TestOptions): Promise<TestSession> {
  const [
    { openHub },
    { hostOrStandBy },
    { createServer },
    { profileOf },
    { localUrl, readHostRecord },
    { Client },
    { InMemoryTransport },
  ] = await Promise.all([
    import("../cli/open-hub.ts"),
    import("../host/election.ts"),
    import("../mcp/server.ts"),
    import("../mcp/profile.ts"),
    import("../delivery/host-record.ts"),
    import("@modelcontextprotocol/sdk/client/index.js"),
    import("@modelcontextprotocol/sdk/inMemory.js"),
  ]);
  const home = mkdtempSync(join(tmpdir(), "el-test-"));
  const env = {
    WEBHOOK_PORT: "0",
    MCP_PORT: "0",
    EL_MAX_PUSHES_PER_MINUTE: "0",
    ...given,
    EL_HOME: home,
    CLAUDE_PROJECT_DIR: home,
  };
  const adjust = ({ delivery, github }: Config): void => {
    delivery.settle_ms = 0;
    github.poll.enabled = false;
  };
  const life = new AbortController();
  const hub = await openHub({ sources, env, adjust }, life.signal);
  await hostOrStandBy(hub);

  const notifications: Notification[] = [];
  const arrivals = new EventEmitter();
  const client = new Client({ name: "el-test", version: "1" });
  client.fallbackNotificationHandler = async ({ method, params }) => {
    if (method !== "notifications/claude/channel") return;
    notifications.push(params as unknown as Notification);
    arrivals.emit("push");
  };
  const [near, far] = InMemoryTransport.createLinkedPair();
  await createServer(hub, { ...profileOf(hub.settings, env), headless: false }).connect(far);
  await client.connect(near);
  let taken = 0;
  return {
    url: localUrl((await readHostRecord(hub))?.listeners.public ?? hub.settings.config.server),
    notifications,
    async next(timeoutMs = 5000) {
      if (taken === notifications.length) {
        await once(arrivals, "push", { signal: AbortSignal.timeout(timeoutMs) }).catch(() =>
          Promise.reject(new Error(`Nothing was pushed in ${timeoutMs} ms.`)),
        );
      }
      return notifications[taken++] as Notification;
    },
    async call(name, args = {}) {
      const { content, isError } = await client.callTool({ name, arguments: args });
      const [{ text }] = content as [{ text: string }];
      if (isError) throw new Error(text);
      return text;
    },
    async close() {
      await client.close();
      life.abort();
      // Commits are in order, so this one is the last.
      await hub.store.write(() => undefined);
      rmSync(home, { recursive: true, force: true });
    },
  };
}
