import { Console } from "node:console";
import type { Server } from "@modelcontextprotocol/sdk/server/index.js";
import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js";
import { messageOf } from "../core/errors.ts";
import { hostOrStandBy } from "../host/election.ts";
import { servePorts } from "../host/ports.ts";
import { profileOf } from "../mcp/profile.ts";
import { createBrokenServer, createServer } from "../mcp/server.ts";
import { lifetime, surviveFaults } from "./lifetime.ts";
import { type HubOptions, openHub } from "./open-hub.ts";

/** The server that Claude Code starts. */
export async function stdio(flags: HubOptions): Promise<void> {
  // stdout is JSON-RPC only, whatever a library or a source prints.
  globalThis.console = new Console(process.stderr);
  const life = lifetime({ serves: true });
  process.stdin.on("end", () => life.abort()).on("close", () => life.abort());

  const server = await start(flags, life.signal).catch((error) => {
    process.stderr.write(`el: ${messageOf(error)}\n`);
    return createBrokenServer(messageOf(error));
  });
  life.signal.addEventListener("abort", () => void server.close());
  await server.connect(new StdioServerTransport());
}

async function start(flags: HubOptions, signal: AbortSignal): Promise<Server> {
  const hub = await openHub(flags, signal);
  surviveFaults(hub.log);
  await hostOrStandBy(hub);
  const profile = profileOf(hub.settings, process.env);
  await servePorts(hub, { forSession: !profile.headless });
  return createServer(hub, profile);
}
