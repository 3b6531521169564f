import { z } from "zod";
import { coercedInteger, coercedString } from "../core/coerce.ts";
import { httpUrl, milliseconds, port, section, setting } from "./setting.ts";

export const agentName = coercedString.pipe(
  z.string().regex(/^\P{Cc}{1,200}$/u, "must be one line of up to 200 characters"),
);

export const ipc = section({
  port: setting(
    port.optional(),
    undefined,
    "Serve el-ipc's routes on this port too. `el ipc serve` uses 9876.",
    "IPC_PORT",
  ),
  host: setting(
    coercedString,
    "127.0.0.1",
    "The address that `ipc.port` binds. Other machines need `IPC_API_KEY`.",
    "IPC_HOST",
  ),
  name: setting(coercedString, "el-ipc agent", "The agent card's name.", "IPC_AGENT_NAME"),
  description: setting(
    coercedString,
    "An el-ipc agent with Ed25519 identity",
    "The agent card's description.",
    "IPC_AGENT_DESC",
  ),
  url: setting(
    httpUrl.optional(),
    undefined,
    "The address at which other agents reach this el.",
    "IPC_AGENT_URL",
  ),
  gather_ms: setting(
    milliseconds,
    6,
    "Messages that follow each other this closely are one notification.",
  ),
  max_turns: setting(
    coercedInteger(1, 100_000),
    20,
    "How often sessions may answer each other in a channel before a pause.",
  ),
  retention_days: setting(coercedInteger(1, 36_500), 365, "How long a channel's history is kept."),
});
