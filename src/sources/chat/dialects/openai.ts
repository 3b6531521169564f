import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { expandPath } from "../../../config/home.ts";
import { createLogger } from "../../../config/logger.ts";
import { ElError } from "../../../core/errors.ts";
import { newId } from "../../../core/ids.ts";
import type { Logger } from "../../../core/logger.ts";
import { eventStream, type ServerEvent, streamed } from "../../../core/sse.ts";
import { MINUTE, SECOND, sleep } from "../../../core/time.ts";
import { type Call, type Dialect, jsonBody } from "../dialect.ts";
import { piecesOf } from "../follow.ts";
import { FAILURES, fail } from "../turns.ts";
import { type CompletionRequest, readRequest, rememberTold, turnFor } from "./openai-prompt.ts";

/** Node's clients wait five minutes for headers. Until this, a whole answer can still fail with a proper status. */
const HEADERS_BY_MS = 4 * MINUTE;
const LEVELS = ["none", "error", "info", "debug"];
const TYPES: Record<number, string> = {
  401: "authentication_error",
  403: "permission_error",
  429: "rate_limit_error",
};

/** How many requests wait for each turn. A retry may come before its first try has gone. */
const waiting = new Map<string, number>();
let logger: Logger | undefined;

function log(
  { config: { openai }, ctx }: Call,
  level: "error" | "info" | "debug",
  message: string,
): void {
  if (LEVELS.indexOf(level) > LEVELS.indexOf(openai.log_level)) return;
  try {
    if (!logger) mkdirSync(dirname(expandPath(openai.log)), { recursive: true, mode: 0o700 });
    logger ??= createLogger(expandPath(openai.log), ctx.mask);
    logger[level === "error" ? "warn" : "info"](message);
  } catch (error) {
    ctx.log.warn("cannot write OPENAI_COMPAT_LOG", error);
  }
}

function errorBody({ message, status, code }: ElError): object {
  return {
    error: {
      message,
      type: TYPES[status] ?? (status < 500 ? "invalid_request_error" : "server_error"),
      param: null,
      code: status === 401 ? "invalid_api_key" : code,
    },
  };
}

function refuse(error: ElError): Response {
  // The session may still be at work on it, and the official clients would ask again.
  return Response.json(errorBody(error), {
    status: error.status,
    headers: error.code === "timeout" ? { "x-should-retry": "false" } : {},
  });
}

/** The answer's pieces. It throws if the turn fails. */
async function* answerTo(
  call: Call,
  key: string,
  { messages }: CompletionRequest,
): AsyncGenerator<string> {
  const pieces = piecesOf(call.ctx, key, call.request.signal);
  let whole = "";
  let next = await pieces.next();
  for (; !next.done; next = await pieces.next()) {
    whole += next.value;
    yield next.value;
  }
  const { id, failure, at } = next.value;
  log(
    call,
    failure ? "error" : "info",
    `request ${id}: ${failure ? FAILURES[failure] : `answered in ${call.ctx.now() - at} ms`}`,
  );
  if (failure) throw new ElError(failure === "timeout" ? "timeout" : "no_host", FAILURES[failure]);
  log(call, "debug", `request ${id}: ${JSON.stringify({ messages, answer: whole })}`);
  await rememberTold(call, messages, whole).catch((error) =>
    call.ctx.log.warn("could not note what a session has had", error),
  );
}

function failIfAbandoned({ ctx, request }: Call, key: string): void {
  const { signal } = request;
  waiting.set(key, (waiting.get(key) ?? 0) + 1);
  const leave = (): boolean => {
    const left = (waiting.get(key) ?? 1) - 1;
    if (left > 0) waiting.set(key, left);
    return left === 0 && waiting.delete(key);
  };
  const hungUp = (): void => {
    if (leave() && !ctx.signal.aborted)
      fail(ctx, key, "hung_up").catch((error) => ctx.log.warn("could not end a turn", error));
  };
  request.onAnswered(leave);
  if (signal.aborted) hungUp();
  else signal.addEventListener("abort", hungUp);
}

async function complete(call: Call): Promise<Response> {
  const asked = readRequest(await jsonBody(call.request));
  const key = await turnFor(call, asked);
  failIfAbandoned(call, key);
  const head = {
    id: newId("chatcmpl").replace("_", "-"),
    created: Math.floor(call.ctx.now() / SECOND),
    model: call.config.openai.model,
  };
  // el sees no tokens.
  const usage = { prompt_tokens: 0, completion_tokens: 0, total_tokens: 0 };

  async function* chunks(): AsyncGenerator<ServerEvent> {
    const base = { ...head, object: "chat.completion.chunk" };
    const chunk = (delta: object, finish_reason: string | null = null): ServerEvent => ({
      data: { ...base, choices: [{ index: 0, delta, finish_reason }] },
    });
    try {
      yield chunk({ role: "assistant" });
      for await (const content of answerTo(call, key, asked)) yield chunk({ content });
      yield chunk({}, "stop");
      if (asked.stream_options?.include_usage) yield { data: { ...base, choices: [], usage } };
    } catch (error) {
      if (!(error instanceof ElError)) throw error;
      yield { data: errorBody(error) };
    }
    yield { data: "[DONE]" };
  }
  if (asked.stream) return eventStream(chunks());

  const whole = async (): Promise<Response> => {
    let content = "";
    for await (const piece of answerTo(call, key, asked)) content += piece;
    return Response.json({
      ...head,
      object: "chat.completion",
      choices: [{ index: 0, message: { role: "assistant", content }, finish_reason: "stop" }],
      usage,
    });
  };
  const answered = new AbortController();
  const response = whole()
    .catch((error) => (error instanceof ElError ? refuse(error) : Promise.reject(error)))
    .finally(() => answered.abort());
  async function* late(): AsyncGenerator<string> {
    yield await (await response).text();
  }
  await Promise.race([response, sleep(HEADERS_BY_MS, answered.signal)]);
  return answered.signal.aborted ? response : streamed(late(), " ", "application/json");
}

function model({ config, session }: Call): object {
  return {
    id: config.openai.model,
    object: "model",
    created: Math.floor(session.startedAt / SECOND),
    owned_by: "el",
  };
}

const health = ({ config }: Call): Response =>
  Response.json({ status: "ok", model: config.openai.model });

export const openai: Dialect = {
  open: ["GET /", "GET /health"],
  refuse,
  routes: {
    "POST /v1/chat/completions": complete,
    "GET /v1/models": (call) => Response.json({ object: "list", data: [model(call)] }),
    "GET /v1/models/*": (call) => Response.json(model(call)),
    "GET /health": health,
    "GET /": health,
  },
};
