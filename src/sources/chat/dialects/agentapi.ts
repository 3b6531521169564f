import { mkdtemp, writeFile } from "node:fs/promises";
import { STATUS_CODES } from "node:http";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { ElError } from "../../../core/errors.ts";
import { eventStream, type ServerEvent } from "../../../core/sse.ts";
import { type ChatCall, type Dialect, readJsonObject } from "../dialect.ts";
import { PAGE_ROUTES } from "../page.ts";
import { answerOf, FAILURE_MESSAGES, type Failure, historyOf, type Turn } from "../records.ts";
import { historyUpdates } from "../turn-updates.ts";
import { submitMessage } from "../turns.ts";
import { NO_KEYSTROKES, statusOf } from "./agent-http.ts";

const MAX_UPLOAD_BYTES = 10 * 1024 * 1024;

interface Message {
  id: number;
  role: "user" | "agent";
  content: string;
  time: string;
}

function problemResponse(status: number, detail: string, errors?: object[]): Response {
  return new Response(JSON.stringify({ title: STATUS_CODES[status], status, detail, errors }), {
    status,
    headers: { "content-type": "application/problem+json" },
  });
}

/** An answer is one message that grows. Ids count from 0, and one is reserved for each answer. */
function messagesOf(turn: Turn): Message[] {
  const id = 2 * (turn.id - 1);
  const messages: Message[] = [
    { id, role: "user", content: turn.text, time: new Date(turn.at).toISOString() },
  ];
  const lastPiece = turn.pieces.at(-1);
  if (lastPiece) {
    const time = new Date(lastPiece.at).toISOString();
    messages.push({ id: id + 1, role: "agent", content: answerOf(turn), time });
  }
  return messages;
}

function errorEvent(failure: Failure): ServerEvent {
  return {
    event: "agent_error",
    data: { message: FAILURE_MESSAGES[failure], level: "error", time: new Date().toISOString() },
  };
}

async function* events(call: ChatCall): AsyncGenerator<ServerEvent> {
  const sentLengths = new Map<number, number>();
  const reportedFailures = new Set<number>();
  let lastStatus: string | undefined;
  for await (const history of historyUpdates(call.ctx, call.session, call.request.signal)) {
    const status = statusOf(call);
    for (const { content, ...rest } of history.flatMap(messagesOf)) {
      if (sentLengths.get(rest.id) !== content.length)
        yield { event: "message_update", data: { ...rest, message: content } };
      sentLengths.set(rest.id, content.length);
    }
    if (status !== lastStatus)
      yield { event: "status_change", data: { status, agent_type: "claude" } };
    lastStatus = status;
    for (const { id, failure, session } of history) {
      if (!failure || session !== call.session.id || reportedFailures.has(id)) continue;
      reportedFailures.add(id);
      yield errorEvent(failure);
    }
  }
  if (lastStatus === "running") yield errorEvent("ended");
}

async function postMessage({ request, ctx, session, config }: ChatCall): Promise<Response> {
  const { content, type, $schema: _schema, ...unexpected } = await readJsonObject(request);
  const errors: { location: string; message: string }[] = [];
  if (typeof content !== "string")
    errors.push({ location: "body.content", message: "expected a string" });
  if (type !== "user" && type !== "raw")
    errors.push({ location: "body.type", message: 'expected "user"' });
  for (const key of Object.keys(unexpected))
    errors.push({ location: `body.${key}`, message: "unexpected property" });
  if (errors.length > 0) return problemResponse(422, "validation failed", errors);
  if (type === "raw") throw new ElError("bad_request", NO_KEYSTROKES);
  await submitMessage(ctx, session, {
    via: "HTTP",
    text: content as string,
    timeoutMs: config.chat.timeout_ms,
  });
  return Response.json({ ok: true });
}

async function upload({ request }: ChatCall): Promise<Response> {
  const headers = { "content-type": request.headers["content-type"] ?? "" };
  const body = new Response(await request.body(), { headers });
  const form = await body.formData().catch(() => undefined);
  const file = form?.get("file");
  if (!file || typeof file === "string" || file.size > MAX_UPLOAD_BYTES)
    throw new ElError(
      "bad_request",
      "Send a multipart form with a file of up to 10 MiB in the field `file`.",
    );
  const name = basename(file.name).replace(/^\.*$|[^\w. -]/g, "_");
  const filePath = join(await mkdtemp(join(tmpdir(), "el-upload-")), name.slice(-100));
  await writeFile(filePath, Buffer.from(await file.arrayBuffer()));
  return Response.json({ ok: true, filePath });
}

function listMessages({ ctx, session }: ChatCall): Response {
  return Response.json({ messages: historyOf(ctx.storage, session).flatMap(messagesOf) });
}

function showStatus(call: ChatCall): Response {
  // agentapi's schema allows only the transports `pty` and `acp`, although el is neither.
  return Response.json({ status: statusOf(call), agent_type: "claude", transport: "pty" });
}

function redirectToChat(): Response {
  return new Response(null, { status: 307, headers: { location: "/chat" } });
}

export const agentapi: Dialect = {
  errorResponse: ({ status, message }) => problemResponse(status, message),
  routes: [
    ...PAGE_ROUTES,
    { method: "POST", path: "/message", handle: postMessage },
    { method: "POST", path: "/upload", handle: upload },
    { method: "GET", path: "/messages", handle: listMessages },
    { method: "GET", path: "/status", handle: showStatus },
    { method: "GET", path: "/events", handle: (call) => eventStream(events(call)) },
    { method: "GET", path: "/", isOpen: true, handle: redirectToChat },
  ],
};
