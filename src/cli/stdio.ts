import { Console } from "node:console";
import { resolve } from "node:path";
import type { Server } from "@modelcontextprotocol/sdk/server/index.js";
import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js";
import { agreementOf, channelBlockers } from "../config/agreement.ts";
import { filterOf } from "../config/filter.ts";
import { setValue } from "../config/home.ts";
import type { Flags } from "../config/load.ts";
import { messageOf } from "../core/errors.ts";
import { hostOrStandBy } from "../host/election.ts";
import { servePorts } from "../host/ports.ts";
import { agentNameFor, describeClient } from "../mcp/client.ts";
import { createBrokenServer, createServer } from "../mcp/server.ts";
import { lifetime, surviveFaults } from "./lifetime.ts";
import { openHub } from "./open-hub.ts";

/** The server that Claude Code starts. */
export async function stdio(flags: Flags): Promise<void> {
  // stdout is JSON-RPC only, whatever a library or a source prints.
  globalThis.console = new Console(process.stderr);
  const life = lifetime();
  process.stdin.on("end", () => life.abort()).on("close", () => life.abort());

  const server = await start(flags, life.signal).catch((error) => {
    process.stderr.write(`el: ${messageOf(error)}\n`);
    return createBrokenServer(messageOf(error));
  });
  life.signal.addEventListener("abort", () => void server.close());
  await server.connect(new StdioServerTransport());
}

async function start(flags: Flags, signal: AbortSignal): Promise<Server> {
  const hub = await openHub(flags, signal);
  surviveFaults(hub.log);
  await hostOrStandBy(hub);
  const { settings } = hub;
  const client = describeClient(process.env);
  const dir = resolve(setValue(process.env.CLAUDE_PROJECT_DIR) ?? ".");
  await servePorts(hub, { forSession: !client.headless });
  return createServer(hub, {
    ...client,
    listens: client.listens || (settings.config.wake === "always" && !client.headless),
    pid: process.pid,
    dir,
    agent: settings.config.agent ?? agentNameFor(dir),
    filter: filterOf(settings.config),
    agreement: agreementOf(settings),
    blockers: channelBlockers(process.env),
  });
}
