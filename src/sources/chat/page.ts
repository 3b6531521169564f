import { asset } from "../../console/assets.ts";
import type { TurnView } from "../../console/shapes.ts";
import { eventStream, type ServerEvent } from "../../core/sse.ts";
import { type ChatCall, type ChatRoute, readJsonObject } from "./dialect.ts";
import { answerOf, FAILURE_MESSAGES, type Turn } from "./records.ts";
import { historyUpdates } from "./turn-updates.ts";
import { submitMessage } from "./turns.ts";

function toView(turn: Turn): TurnView {
  const { id, text, state, failure } = turn;
  return { id, text, answer: answerOf(turn), state, error: failure && FAILURE_MESSAGES[failure] };
}

/** The first event has every turn, and each later one has those that changed. */
async function* changedTurns({ ctx, session, request }: ChatCall): AsyncGenerator<ServerEvent> {
  const versionOf = ({ state, pieces }: Turn): string => `${state}:${pieces.length}`;
  const sentVersions = new Map<number, string>();
  for await (const history of historyUpdates(ctx, session, request.signal)) {
    const changed = history.filter((turn) => sentVersions.get(turn.id) !== versionOf(turn));
    for (const turn of changed) sentVersions.set(turn.id, versionOf(turn));
    yield { data: changed.map(toView) };
  }
}

export function followChat(call: ChatCall): Response {
  return eventStream(changedTurns(call));
}

export async function sendChat({ ctx, session, request, config }: ChatCall): Promise<Response> {
  const { text } = await readJsonObject(request);
  const { id } = await submitMessage(ctx, session, {
    via: "the chat page",
    text: typeof text === "string" ? text : "",
    timeoutMs: config.chat.timeout_ms,
  });
  return Response.json({ id });
}

function assetRoute(path: "/app.js" | "/app.css"): ChatRoute {
  return { method: "GET", path, isOpen: true, isUnlisted: true, handle: () => asset(path) };
}

/** The console's chat view, on a session's own port. */
export const PAGE_ROUTES: ChatRoute[] = [
  { method: "GET", path: "/chat", isOpen: true, handle: () => asset("/index.html") },
  assetRoute("/app.js"),
  assetRoute("/app.css"),
  { method: "GET", path: "/api/chat/own", isUnlisted: true, handle: followChat },
  { method: "POST", path: "/api/chat/own", isUnlisted: true, handle: sendChat },
];
