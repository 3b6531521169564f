// el-ipc's routes, with its shapes and its words.
import { ElError } from "../../../core/errors.ts";
import { isRecord, parseJson } from "../../../core/json.ts";
import type { Incoming } from "../../../core/request.ts";
import { serveRpc } from "../a2a/rpc.ts";
import { runAdminAction } from "../admin.ts";
import { describeAgents, isSecure, requireOperator } from "../agents.ts";
import { authenticate, type IpcRequest, missingCredentials, verifySigner } from "../auth.ts";
import { agentCard } from "../card.ts";
import {
  Arrivals,
  describeChannels,
  LONG_POLL_MS,
  moveWatermark,
  PAGE_SIZE,
  readPage,
  watermarkOf,
} from "../history.ts";
import { checkOldDatabase } from "../import.ts";
import { readPrivateKey, readPublicKey, sign } from "../keys.ts";
import { checkSender, type Ipc, type Message, postMessage } from "../messages.ts";
import { type Action, LOCAL_AUDIENCE, makeProof, type Proof, percentDecode } from "../proof.ts";
import { pythonResponse } from "../python-json.ts";
import { checkName } from "../refusal.ts";

const arrivals = new Arrivals();
/** The readers that have a page on its way. Another read waits until the watermark has moved, or the page was lost. */
const moving = new Map<string, Promise<void>>();
const readerKey = (agent: string | undefined, channel: string): string =>
  JSON.stringify([agent, channel]);

async function fieldsOf(request: Incoming): Promise<(key: string) => string> {
  const body = parseJson((await request.body()).toString().replace(/^\ufeff/, ""));
  if (!isRecord(body)) throw new ElError("bad_request", "the body must be a JSON object");
  return (key) => {
    const value = body[key] ?? "";
    if (typeof value !== "string" && typeof value !== "number")
      throw new ElError("bad_request", `${key} must be text`);
    return String(value);
  };
}

function queryOf({ url }: Incoming): Record<string, string | undefined> {
  const pairs = url.search
    .slice(1)
    .split("&")
    .map((pair) => /^([^=]*)=?(.*)$/s.exec(pair)?.slice(1).map(percentDecode) ?? []);
  return Object.fromEntries(pairs);
}

function whole(what: string, text: string | undefined): number | undefined {
  if (text !== undefined && !/^\d{1,15}$/.test(text))
    throw new ElError("bad_request", `${what} must be a whole number`);
  return text === undefined ? undefined : Number(text);
}

async function send(visit: IpcRequest): Promise<object> {
  const { ctx, request, isPublic, hasKey, proof } = visit;
  const field = await fieldsOf(request);
  const message: Message = {
    channel: field("channel"),
    sender: field("sender"),
    content: field("content"),
    signature: field("signature"),
    proof,
  };
  if (isPublic && !hasKey && !message.signature && !proof) throw missingCredentials();
  // Outside the commit too, so that refusing a stranger takes no lock.
  if (!checkSender(ctx.storage, message) && isPublic && !hasKey) throw missingCredentials();
  if (field("forward_to"))
    throw new ElError(
      "bad_request",
      "forward_to is not supported. Send to that server with `el ipc send --url`",
    );
  return { ok: true, id: await postMessage(visit, message) };
}

async function messages(visit: IpcRequest): Promise<object> {
  const { ctx, request } = visit;
  const { channel, agent, wait, after_id, limit } = queryOf(request);
  const signer = await verifySigner(visit, ["read", channel ?? ""]);
  // Under /ipc/ a read with no agent is the sidecar's look at the history, which consumes nothing.
  const isSidecar = request.url.pathname.startsWith("/ipc/");
  if (!channel || (!agent && !isSidecar))
    throw new ElError(
      "bad_request",
      isSidecar ? "channel param required" : "channel and agent params required",
    );
  if (agent) checkName("agent", agent);
  if (signer && agent && signer !== agent)
    throw new ElError("forbidden", "a signed read must be the signer's own");

  const reader = readerKey(agent, channel);
  const size = Math.min(whole("limit", limit) || PAGE_SIZE, PAGE_SIZE);
  const after = whole("after_id", after_id);
  const read = (): ReturnType<typeof readPage> =>
    readPage(ctx, channel, after ?? (agent ? watermarkOf(ctx.storage, agent, channel) : 0), size);
  const waits = wait?.toLowerCase() === "true";
  for (;;) {
    if (waits) await arrivals.wait(ctx, channel, read, request.signal);
    if (agent && moving.has(reader)) {
      await moving.get(reader);
      continue;
    }
    const found = read();
    const last = found.at(-1);
    if (agent && last && !request.signal.aborted)
      moving.set(
        reader,
        moveOnceAnswered(visit, agent, channel, last.id).then(() => void moving.delete(reader)),
      );
    return found;
  }
}

function moveOnceAnswered(
  { ctx, request }: IpcRequest,
  agent: string,
  channel: string,
  id: number,
): Promise<void> {
  return new Promise((resolve) => {
    // A reader that takes nothing must not hold up the next for ever.
    const timer = setTimeout(resolve, LONG_POLL_MS).unref();
    request.signal.addEventListener("abort", () => resolve());
    request.onAnswered(() => {
      clearTimeout(timer);
      moveWatermark(ctx, agent, channel, id)
        .catch((error) => ctx.log.warn("could not move a watermark", error))
        .then(resolve);
    });
  });
}

async function health(visit: IpcRequest): Promise<object> {
  const { storage, journal } = visit.ctx;
  const { channel, agent } = queryOf(visit.request);
  if (channel && agent) {
    await verifySigner(visit, ["read", channel]);
    await moving.get(readerKey(agent, channel));
  }
  const pending =
    channel && agent ? journal.count(channel, watermarkOf(storage, agent, channel)) : 0;
  return { status: "ok", pending, secure_mode: isSecure(storage) };
}

function signed({ proof }: IpcRequest): Proof {
  if (!proof)
    throw new ElError(
      "unauthenticated",
      "this needs a detached signature, as `el ipc register --url` makes it",
    );
  return proof;
}

async function register(visit: IpcRequest): Promise<object> {
  const { ctx, request, isPublic, proof } = visit;
  const field = await fieldsOf(request);
  const [name, identity, pem, operator, operatorKey] = [
    field("name"),
    field("identity"),
    field("public_key"),
    field("operator"),
    field("operator_key"),
  ];
  if (operatorKey && (isPublic || !request.local)) {
    throw new ElError(
      "forbidden",
      "a private key is accepted only on IPC_PORT, from this machine. Rotate that key, and use `el ipc register --url`",
    );
  }
  if (isPublic) signed(visit);
  if (!name || !pem || !(proof || (operator && operatorKey)))
    throw new ElError("bad_request", "name, public_key, operator, and operator_key required");
  requireOperator(ctx.storage, proof?.agent ?? operator);
  const action: Action = ["register", name, identity, readPublicKey(pem, "public_key")];
  return runAdminAction(
    ctx,
    proof ??
      makeProof(operator, LOCAL_AUDIENCE, action, (text) =>
        sign(text, readPrivateKey(operatorKey, "operator_key")),
      ),
    action,
  );
}

const HANDLERS = {
  send,
  messages,
  health,
  register,
  async rotate(visit: IpcRequest) {
    const [proof, field] = [signed(visit), await fieldsOf(visit.request)];
    return runAdminAction(visit.ctx, proof, [
      "rotate",
      field("name"),
      readPublicKey(field("public_key"), "public_key"),
    ]);
  },
  revoke: async (visit: IpcRequest) =>
    runAdminAction(visit.ctx, signed(visit), ["revoke", (await fieldsOf(visit.request))("name")]),
  channels: (visit: IpcRequest) =>
    verifySigner(visit, ["channels"]).then(() => describeChannels(visit.ctx)),
  agents: (visit: IpcRequest) =>
    verifySigner(visit, ["agents"]).then(() => describeAgents(visit.ctx.storage)),
  card: (visit: IpcRequest) => agentCard(visit, visit.request),
  a2a: serveRpc,
};

export type HandlerName = keyof typeof HANDLERS;

export async function handle(
  name: HandlerName,
  ipc: Ipc,
  request: Incoming,
  isPublic: boolean,
): Promise<Response> {
  const visit = authenticate(ipc, request, isPublic);
  if (!isPublic) await checkOldDatabase(ipc.ctx.storage, ipc.oldDatabase);
  const answer = await HANDLERS[name](visit);
  return answer instanceof Response ? answer : pythonResponse(answer);
}
