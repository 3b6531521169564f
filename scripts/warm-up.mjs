// Starts a session, has it do what every session does, and ends it.
import { spawn } from "node:child_process";
import { resolve } from "node:path";

const server = spawn(process.execPath, [resolve("dist/el.js")], { cwd: process.env.HOME });
const messages = [
  {
    id: 1,
    method: "initialize",
    params: {
      protocolVersion: "2025-11-25",
      capabilities: {},
      clientInfo: { name: "build", version: "1" },
    },
  },
  { method: "notifications/initialized" },
  { id: 2, method: "tools/list" },
  { id: 3, method: "tools/call", params: { name: "inbox" } },
];
for (const message of messages)
  server.stdin.write(`${JSON.stringify({ jsonrpc: "2.0", ...message })}\n`);
server.stdout.on("data", (data) => String(data).includes('"id":3') && server.stdin.end());
