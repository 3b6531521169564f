import { InMemoryTransport } from "@modelcontextprotocol/sdk/inMemory.js";
import { toJson } from "../../src/cli/events.ts";
import { openEl } from "../../src/cli/open-el.ts";
import { startServing } from "../../src/cli/start-serving.ts";
import { createServer } from "../../src/mcp/server.ts";
import { profileOf } from "../../src/session/profile.ts";
import { connectClient } from "./session.ts";

/**
 * A whole el with one session, run from the source in this process. It has the world's home, ports
 * and variables, real HTTP and real SQLite. `profile` overrides what it would learn of its client.
 */
export async function startInProcess(
  world,
  { dir = world.home, env: extra = {}, sources = [], flags = {}, profile = {}, joined = true },
) {
  const env = { ...world.env, EL_HOME: world.elHome, CLAUDE_PROJECT_DIR: dir, ...extra };
  const el = await openEl({ ...flags, env, sources, isEmbedded: true });
  await startServing(el, { hasSession: true });
  const [near, far] = InMemoryTransport.createLinkedPair();
  const own = { ...profileOf(el.settings, env), headless: false, listens: false, ...profile };
  await createServer(el, own).connect(far);

  let closed: Promise<void> | undefined;
  const close = () => {
    closed ??= near.close().then(() => el.close());
    return closed;
  };
  const events = () => JSON.parse(JSON.stringify(el.store.reports.recent(100_000).map(toJson)));
  return connectClient({ el, close, events }, near, joined);
}
