import { asset } from "../../console/assets.ts";
import { eventStream } from "../../core/sse.ts";
import { type Call, type Dialect, jsonBody } from "./dialect.ts";
import { turnViews } from "./follow.ts";
import { submit } from "./turns.ts";

export function followChat({ ctx, session, request }: Call): Response {
  return eventStream(turnViews(ctx, session, request.signal));
}

export async function sendChat({ ctx, session, request, config }: Call): Promise<Response> {
  const { text } = await jsonBody(request);
  const { id } = await submit(ctx, session, {
    via: "the chat page",
    text: typeof text === "string" ? text : "",
    timeoutMs: config.chat.timeout_ms,
  });
  return Response.json({ id });
}

/** The console's chat view, on a session's own port. */
export const PAGE_ROUTES: Dialect["routes"] = {
  "GET /chat": () => asset("/index.html"),
  "GET /app.js": () => asset("/app.js"),
  "GET /app.css": () => asset("/app.css"),
  "GET /api/chat/own": followChat,
  "POST /api/chat/own": sendChat,
};

export const OPEN_PAGE_ROUTES = ["GET /chat", "GET /app.js", "GET /app.css"];
