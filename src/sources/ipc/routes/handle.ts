// Authenticates a request and passes it to its route. Answers have el-ipc's shapes and wording.
import type { Incoming } from "../../../core/request.ts";
import { describeAgents } from "../agents.ts";
import { authenticate, type IpcRequest, verifySigner } from "../auth.ts";
import { agentCard } from "../card.ts";
import type { Ipc } from "../context.ts";
import { describeChannels } from "../history.ts";
import { checkOldDatabase } from "../import.ts";
import { pythonResponse } from "../python-json.ts";
import { register, revoke, rotate } from "./admin.ts";
import { health, messages } from "./read.ts";
import { send } from "./send.ts";

const HANDLERS = {
  send,
  messages,
  health,
  register,
  rotate,
  revoke,
  async channels(call: IpcRequest) {
    await verifySigner(call, ["channels"]);
    return describeChannels(call.ctx);
  },
  async agents(call: IpcRequest) {
    await verifySigner(call, ["agents"]);
    return describeAgents(call.ctx.storage);
  },
  card: (call: IpcRequest) => agentCard(call, call.request),
  a2a: async (call: IpcRequest) => (await import("../a2a/route.ts")).serveA2a(call),
};

export type HandlerName = keyof typeof HANDLERS;

export async function handleRequest(
  name: HandlerName,
  ipc: Ipc,
  request: Incoming,
  isPublic: boolean,
): Promise<Response> {
  const call = authenticate(ipc, request, isPublic);
  if (!isPublic) await checkOldDatabase(ipc.ctx.storage, ipc.oldDatabase);
  const answer = await HANDLERS[name](call);
  return answer instanceof Response ? answer : pythonResponse(answer);
}
