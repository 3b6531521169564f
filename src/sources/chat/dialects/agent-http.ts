import { ElError } from "../../../core/errors.ts";
import { eventStream, type ServerEvent } from "../../../core/sse.ts";
import { type Call, type Dialect, jsonBody } from "../dialect.ts";
import { histories } from "../follow.ts";
import { OPEN_PAGE_ROUTES, PAGE_ROUTES } from "../page.ts";
import { FAILURES, historyOf, openTurns, submit, type Turn } from "../turns.ts";

export const NO_KEYSTROKES =
  'el is a channel and has no terminal, so it cannot send raw keystrokes. Use the type "user".';

export function statusOf({ ctx, session }: Call): "running" | "stable" {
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
      error: failure && FAILURES[failure],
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

async function* events(call: Call): AsyncGenerator<ServerEvent> {
  let sent: Map<number, Turn> | undefined;
  let status: string | undefined;
  for await (const history of histories(call.ctx, call.session, call.request.signal)) {
    const fresh = history.flatMap((turn): ServerEvent[] => {
      const known = sent?.get(turn.id);
      const messages = sent ? messagesOf(turn).slice(known ? known.pieces.length + 1 : 0) : [];
      const failed =
        sent && turn.failure && !known?.failure
          ? [{ event: "error", data: { chat_id: String(turn.id), error: FAILURES[turn.failure] } }]
          : [];
      return [...messages.map((data) => ({ event: "message", data })), ...failed];
    });
    sent = new Map(history.map((turn) => [turn.id, turn]));
    const now = history.some(
      ({ state, session }) =>
        session === call.session.id && (state === "queued" || state === "running"),
    )
      ? "running"
      : "stable";
    yield* fresh;
    if (now !== status) yield { event: "status", data: { status: now } };
    status = now;
  }
  if (status === "running") yield { event: "error", data: { error: FAILURES.ended } };
}

export const agentHttp: Dialect = {
  open: ["GET /health", ...OPEN_PAGE_ROUTES],
  refuse: ({ message, status }) => Response.json({ error: message }, { status }),
  routes: {
    ...PAGE_ROUTES,
    async "POST /message"({ request, ctx, session, config }) {
      const { content, type } = /json/i.test(request.headers["content-type"] ?? "")
        ? await jsonBody(request)
        : { content: (await request.body()).toString(), type: "user" };
      if (type === "raw") throw new ElError("bad_request", NO_KEYSTROKES);
      const { id } = await submit(ctx, session, {
        via: "HTTP",
        text: typeof content === "string" ? content : "",
        timeoutMs: config.chat.timeout_ms,
      });
      return Response.json({ ok: true, chat_id: String(id) });
    },
    "GET /messages": ({ ctx, session }) =>
      Response.json(historyOf(ctx.storage, session).flatMap(messagesOf)),
    "GET /status": (call) => Response.json({ status: statusOf(call) }),
    "GET /events": (call) => eventStream(events(call)),
    "GET /health": ({ config }) => Response.json({ status: "ok", port: config.chat.port }),
    "GET /": () =>
      Response.json({
        endpoints: [
          "POST /message",
          "GET /messages",
          "GET /status",
          "GET /events",
          "GET /health",
          "GET /chat",
        ],
      }),
  },
};
