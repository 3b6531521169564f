import { isProxied } from "../../auth/local.ts";
import type { Incoming } from "../../core/request.ts";
import { listAgents } from "./agents.ts";
import type { Ipc } from "./context.ts";
import { didOf } from "./keys.ts";

export const DEFAULT_PORT = 9876;

/** The address at which the caller reached this el. */
function originOf({ ctx }: Ipc, { headers, url }: Incoming): string {
  if (!isProxied(headers)) return url.origin;
  return ctx.publicUrl() ?? `https://${headers.host}`;
}

/** el-ipc's agent card, with the fields that A2A 1.0 adds. */
export function agentCard(ipc: Ipc, request?: Incoming): object {
  const { config, ctx } = ipc;
  const { name, description, url, port = DEFAULT_PORT } = config.ipc;
  const ownUrl = url ?? `http://localhost:${port}`;
  const baseUrl = url ?? (request ? originOf(ipc, request) : ownUrl);
  const operator = listAgents(ctx.storage).find(({ role }) => role === "operator");
  return {
    name,
    description,
    url: ownUrl,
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
        url: `${baseUrl.replace(/\/+$/, "")}/a2a`,
        protocolBinding: "JSONRPC",
        protocolVersion: "1.0",
      },
    ],
    securitySchemes: { bearer: { httpAuthSecurityScheme: { scheme: "Bearer" } } },
    securityRequirements: [{ schemes: { bearer: { list: [] } } }],
  };
}
