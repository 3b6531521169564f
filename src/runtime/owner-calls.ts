// How a process calls the owner of a user's source: HTTP over the owner's socket.
import { once } from "node:events";
import { type IncomingMessage, type OutgoingHttpHeaders, request } from "node:http";
import { json } from "node:stream/consumers";
import { sameSecret } from "../core/compare.ts";
import { ElError, type ErrorCode } from "../core/errors.ts";
import type { Reply } from "../core/source.ts";
import type { OwnerRecord } from "./owners.ts";

export interface OwnerCall {
  /** The member of the source that is called. */
  member: "routes" | "localRoutes" | "reply";
  /** The host found the request's sender to be on this machine. */
  isLocal?: boolean;
}

export type ReplyAnswer = { result: unknown } | { error: { code: ErrorCode; message: string } };

const CALL_HEADER = "x-el-call";

export function callHeaders({ token }: OwnerRecord, call: OwnerCall): OutgoingHttpHeaders {
  return token ? { [CALL_HEADER]: `${token} ${call.member} ${call.isLocal === true}` } : {};
}

/**
 * Reads a request's call, and removes it from the headers. A host of el 0.1 passes a sender's
 * headers on as they are, so without the token it is a stranger's request to the public routes.
 */
export function takeCall({ headers }: IncomingMessage, token: string): OwnerCall {
  const [given = "", member, isLocal] = String(headers[CALL_HEADER]).split(" ");
  delete headers[CALL_HEADER];
  if (!sameSecret(given, token)) return { member: "routes" };
  return { member: member as OwnerCall["member"], isLocal: isLocal === "true" };
}

/** Has the owner run the source's `reply`. What that throws is thrown here. */
export async function replyThroughOwner(
  socketPath: string,
  owner: OwnerRecord,
  reply: Reply,
  signal: AbortSignal,
): Promise<unknown> {
  const headers = callHeaders(owner, { member: "reply" });
  const call = request({ socketPath, method: "POST", headers, agent: false, signal });
  const [response] = await once(call.end(JSON.stringify(reply)), "response");
  const answer = (await json(response)) as ReplyAnswer;
  if ("error" in answer) throw new ElError(answer.error.code, answer.error.message);
  return answer.result;
}
