import { ElError } from "../../../core/errors.ts";
import { newId } from "../../../core/ids.ts";
import { eventStream, type ServerEvent, streamed } from "../../../core/sse.ts";
import { MINUTE, SECOND, sleep } from "../../../core/time.ts";
import { type ChatCall, type Dialect, readJsonObject } from "../dialect.ts";
import { FAILURE_MESSAGES } from "../records.ts";
import { answerPieces } from "../turn-updates.ts";
import { logRequest } from "./openai-log.ts";
import { type Message, parseCompletionRequest } from "./openai-request.ts";
import { failTurnOnHangUp, findOrSubmitTurn, markDelivered } from "./openai-turns.ts";

/**
 * Node's clients wait five minutes for headers, so they are sent after four. Until then, an answer
 * that is not streamed can still fail with a proper status.
 */
const SEND_HEADERS_AFTER_MS = 4 * MINUTE;
/** el cannot count tokens. */
const USAGE = { prompt_tokens: 0, completion_tokens: 0, total_tokens: 0 };
const ERROR_TYPES: Record<number, string> = {
  401: "authentication_error",
  403: "permission_error",
  429: "rate_limit_error",
};

/** The fields that a completion and each of its chunks begin with. */
interface CompletionHeader {
  id: string;
  created: number;
  model: string;
}

function errorBody({ message, status, code }: ElError): object {
  return {
    error: {
      message,
      type: ERROR_TYPES[status] ?? (status < 500 ? "invalid_request_error" : "server_error"),
      param: null,
      code: status === 401 ? "invalid_api_key" : code,
    },
  };
}

function errorResponse(error: ElError): Response {
  // The official clients would retry after a timeout, while the session may still be working.
  return Response.json(errorBody(error), {
    status: error.status,
    headers: error.code === "timeout" ? { "x-should-retry": "false" } : {},
  });
}

/** Yields the answer's pieces. Throws if the turn fails. */
async function* readAnswer(
  call: ChatCall,
  key: string,
  messages: Message[],
): AsyncGenerator<string> {
  const { ctx, request } = call;
  const pieces = answerPieces(ctx, key, request.signal);
  let answer = "";
  let next = await pieces.next();
  for (; !next.done; next = await pieces.next()) {
    answer += next.value;
    yield next.value;
  }
  const { id, failure, at } = next.value;
  if (failure) {
    logRequest(call, "error", `request ${id}: ${FAILURE_MESSAGES[failure]}`);
    throw new ElError(failure === "timeout" ? "timeout" : "no_host", FAILURE_MESSAGES[failure]);
  }
  logRequest(call, "info", `request ${id}: answered in ${ctx.now() - at} ms`);
  logRequest(call, "debug", `request ${id}: ${JSON.stringify({ messages, answer })}`);
  await markDelivered(call, messages, answer).catch((error) =>
    ctx.log.warn("could not record which messages a session has had", error),
  );
}

async function* completionChunks(
  header: CompletionHeader,
  pieces: AsyncIterable<string>,
  includeUsage: boolean | undefined,
): AsyncGenerator<ServerEvent> {
  const base = { ...header, object: "chat.completion.chunk" };
  const chunk = (delta: object, finish_reason: string | null = null): ServerEvent => ({
    data: { ...base, choices: [{ index: 0, delta, finish_reason }] },
  });
  try {
    yield chunk({ role: "assistant" });
    for await (const content of pieces) yield chunk({ content });
    yield chunk({}, "stop");
    if (includeUsage) yield { data: { ...base, choices: [], usage: USAGE } };
  } catch (error) {
    if (!(error instanceof ElError)) throw error;
    yield { data: errorBody(error) };
  }
  yield { data: "[DONE]" };
}

async function wholeCompletion(
  header: CompletionHeader,
  pieces: AsyncIterable<string>,
): Promise<Response> {
  let content = "";
  try {
    for await (const piece of pieces) content += piece;
  } catch (error) {
    if (!(error instanceof ElError)) throw error;
    return errorResponse(error);
  }
  return Response.json({
    ...header,
    object: "chat.completion",
    choices: [{ index: 0, message: { role: "assistant", content }, finish_reason: "stop" }],
    usage: USAGE,
  });
}

/** A response that takes too long becomes a 200 that sends spaces until its JSON is ready. */
async function keepAliveIfSlow(pending: Promise<Response>): Promise<Response> {
  const settled = new AbortController();
  const response = pending.finally(() => settled.abort());
  async function* lateBody(): AsyncGenerator<string> {
    yield await (await response).text();
  }
  await Promise.race([response, sleep(SEND_HEADERS_AFTER_MS, settled.signal)]);
  return settled.signal.aborted ? response : streamed(lateBody(), " ", "application/json");
}

async function createCompletion(call: ChatCall): Promise<Response> {
  const body = await readJsonObject(call.request);
  const { messages, stream, stream_options } = parseCompletionRequest(body);
  const key = await findOrSubmitTurn(call, messages);
  failTurnOnHangUp(call, key);
  const header = {
    id: newId("chatcmpl").replace("_", "-"),
    created: Math.floor(call.ctx.now() / SECOND),
    model: call.config.openai.model,
  };
  const pieces = readAnswer(call, key, messages);
  if (stream) return eventStream(completionChunks(header, pieces, stream_options?.include_usage));
  return keepAliveIfSlow(wholeCompletion(header, pieces));
}

function modelOf({ config, session }: ChatCall): object {
  return {
    id: config.openai.model,
    object: "model",
    created: Math.floor(session.startedAt / SECOND),
    owned_by: "el",
  };
}

function listModels(call: ChatCall): Response {
  return Response.json({ object: "list", data: [modelOf(call)] });
}

function health({ config }: ChatCall): Response {
  return Response.json({ status: "ok", model: config.openai.model });
}

export const openai: Dialect = {
  errorResponse,
  routes: [
    { method: "POST", path: "/v1/chat/completions", handle: createCompletion },
    { method: "GET", path: "/v1/models", handle: listModels },
    { method: "GET", path: "/v1/models/:model", handle: (call) => Response.json(modelOf(call)) },
    { method: "GET", path: "/health", isOpen: true, handle: health },
    { method: "GET", path: "/", isOpen: true, handle: health },
  ],
};
