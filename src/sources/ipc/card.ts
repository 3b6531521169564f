import { isProxied } from "../../auth/local.ts";
import type { Incoming } from "../../core/request.ts";
import { listAgents } from "./agents.ts";
import { didOf } from "./keys.ts";
import type { Ipc } from "./messages.ts";

export const DEFAULT_PORT = 9876;

/** el-ipc's card, with what A2A 1.0 needs beside it. */
export function agentCard({ config, ctx }: Ipc, request?: Incoming): object {
  const { name, description, url, port = DEFAULT_PORT } = config.ipc;
  const own = url ?? `http://localhost:${port}`;
  const reached =
    request &&
    (isProxied(request.headers)
      ? (ctx.publicUrl() ?? `https://${request.headers.host}`)
      : request.url.origin);
  const operator = listAgents(ctx.storage).find(({ role }) => role === "operator");
  return {
    name,
    description,
    url: own,
    version: "1.0.0",
    capabilities: { streaming: true, pushNotifications: false },
    authentication: { schemes: ["Ed25519Signature"] },
    defaultInputModes: ["text/plain"],
    defaultOutputModes: ["text/plain"],
    skills: [
      {
        id: "ipc",
        name: "Inter-Agent Messaging",
        description: "Send and receive signed messages via el-ipc",
        tags: ["ipc", "messaging", "ed25519"],
      },
    ],
    did: operator && didOf(operator.publicKey),
    supportedInterfaces: [
      {
        url: `${(url ?? reached ?? own).replace(/\/+$/, "")}/a2a`,
        protocolBinding: "JSONRPC",
        protocolVersion: "1.0",
      },
    ],
    securitySchemes: { bearer: { httpAuthSecurityScheme: { scheme: "Bearer" } } },
    securityRequirements: [{ schemes: { bearer: { list: [] } } }],
  };
}
