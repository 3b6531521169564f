import { ElError } from "../../../core/errors.ts";
import { eventStream, type ServerEvent } from "../../../core/sse.ts";
import { type ChatCall, type Dialect, readJsonObject } from "../dialect.ts";
import { PAGE_ROUTES } from "../page.ts";
import { FAILURE_MESSAGES, historyOf, isOpen, openTurns, type Turn } from "../records.ts";
import { historyUpdates } from "../turn-updates.ts";
import { submitMessage } from "../turns.ts";

export const NO_KEYSTROKES =
  'el is a channel and has no terminal, so it cannot send raw keystrokes. Use the type "user".';

const ENDPOINTS = [
  "POST /message",
  "GET /messages",
  "GET /status",
  "GET /events",
  "GET /health",
  "GET /chat",
];

export function statusOf({ ctx, session }: ChatCall): "running" | "stable" {
  return openTurns(ctx.storage, session.id).length > 0 ? "running" : "stable";
}

interface Message {
  role: "user" | "assistant";
  content: string;
  timestamp: string;
  /** On a user's message that got no whole answer. */
  error?: string;
}

/** Each piece of an answer is a message of its own. */
function messagesOf({ text, at, pieces, failure }: Turn): Message[] {
  return [
    {
      role: "user",
      content: text,
      timestamp: new Date(at).toISOString(),
      error: failure && FAILURE_MESSAGES[failure],
    },
    ...pieces.map(
      (piece): Message => ({
        role: "assistant",
        content: piece.text,
        timestamp: new Date(piece.at).toISOString(),
      }),
    ),
  ];
}

/** The events for what has happened to a turn since its `earlier` version. */
function changesTo(turn: Turn, earlier: Turn | undefined): ServerEvent[] {
  const alreadySent = earlier ? earlier.pieces.length + 1 : 0;
  const changes = messagesOf(turn)
    .slice(alreadySent)
    .map((data): ServerEvent => ({ event: "message", data }));
  if (turn.failure && !earlier?.failure) {
    const data = { chat_id: String(turn.id), error: FAILURE_MESSAGES[turn.failure] };
    changes.push({ event: "error", data });
  }
  return changes;
}

/** The stream begins with the status, and has no messages from before it was opened. */
async function* events({ ctx, session, request }: ChatCall): AsyncGenerator<ServerEvent> {
  let earlier: Map<number, Turn> | undefined;
  let lastStatus: string | undefined;
  for await (const history of historyUpdates(ctx, session, request.signal)) {
    if (earlier) for (const turn of history) yield* changesTo(turn, earlier.get(turn.id));
    earlier = new Map(history.map((turn) => [turn.id, turn]));
    const isRunning = history.some((turn) => turn.session === session.id && isOpen(turn));
    const status = isRunning ? "running" : "stable";
    if (status !== lastStatus) yield { event: "status", data: { status } };
    lastStatus = status;
  }
  if (lastStatus === "running") yield { event: "error", data: { error: FAILURE_MESSAGES.ended } };
}

async function postMessage({ request, ctx, session, config }: ChatCall): Promise<Response> {
  const { content, type } = /json/i.test(request.headers["content-type"] ?? "")
    ? await readJsonObject(request)
    : { content: (await request.body()).toString(), type: "user" };
  if (type === "raw") throw new ElError("bad_request", NO_KEYSTROKES);
  const { id } = await submitMessage(ctx, session, {
    via: "HTTP",
    text: typeof content === "string" ? content : "",
    timeoutMs: config.chat.timeout_ms,
  });
  return Response.json({ ok: true, chat_id: String(id) });
}

function listMessages({ ctx, session }: ChatCall): Response {
  return Response.json(historyOf(ctx.storage, session).flatMap(messagesOf));
}

function health({ config }: ChatCall): Response {
  return Response.json({ status: "ok", port: config.chat.port });
}

export const agentHttp: Dialect = {
  errorResponse: ({ message, status }) => Response.json({ error: message }, { status }),
  routes: [
    ...PAGE_ROUTES,
    { method: "POST", path: "/message", handle: postMessage },
    { method: "GET", path: "/messages", handle: listMessages },
    { method: "GET", path: "/status", handle: (call) => Response.json({ status: statusOf(call) }) },
    { method: "GET", path: "/events", handle: (call) => eventStream(events(call)) },
    { method: "GET", path: "/health", isOpen: true, handle: health },
    { method: "GET", path: "/", handle: () => Response.json({ endpoints: ENDPOINTS }) },
  ],
};
