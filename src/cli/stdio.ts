import { Console } from "node:console";
import type { Server } from "@modelcontextprotocol/sdk/server/index.js";
import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js";
import { abortOnSuspend, untilResumed } from "../cluster/suspend.ts";
import { childController } from "../core/abort.ts";
import { messageOf } from "../core/errors.ts";
import { createBrokenServer, createServer } from "../mcp/server.ts";
import type { LiveSession } from "../session/live-session.ts";
import { profileOf } from "../session/profile.ts";
import { type OpenOptions, openEl } from "./open-el.ts";
import { surviveFaults, untilStopped } from "./process-lifetime.ts";
import { startServing } from "./start-serving.ts";

/** The server that Claude Code starts. */
export async function stdio(options: OpenOptions): Promise<void> {
  // stdout is JSON-RPC only, whatever a library or a source prints.
  globalThis.console = new Console(process.stderr);
  const life = untilStopped({ serves: true });
  process.stdin.on("end", () => life.abort()).on("close", () => life.abort());

  const server = await start(options, life.signal).catch((error) => {
    process.stderr.write(`el: ${messageOf(error)}\n`);
    return createBrokenServer(messageOf(error));
  });
  life.signal.addEventListener("abort", () => void server.close());
  await server.connect(new StdioServerTransport());
}

async function start(options: OpenOptions, signal: AbortSignal): Promise<Server> {
  const el = await openEl(options, signal);
  surviveFaults(el.lifetime.log);
  const profile = profileOf(el.settings, process.env);
  await startServing(el, { hasSession: !profile.headless });
  return createServer(el, profile, { onBegin: publishSuspensions });
}

/** While Ctrl-Z holds a session, others take its events. */
function publishSuspensions(session: LiveSession): void {
  const term = childController(session.signal);
  abortOnSuspend(term, () => {
    void untilResumed().then(() => {
      publishSuspensions(session);
      return session.setPresence({ suspended: undefined });
    });
    return session.setPresence({ suspended: true });
  });
}
