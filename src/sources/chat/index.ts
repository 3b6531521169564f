import type { Settings } from "../../config/load.ts";
import { ElError } from "../../core/errors.ts";
import type { Route } from "../../core/route.ts";
import type { Session } from "../../core/session.ts";
import type { Source } from "../../core/source.ts";
import { SECOND, sleep } from "../../core/time.ts";
import { MAX_BODY_BYTES } from "./dialect.ts";
import { expireTurns } from "./expire-turns.ts";
import { chatPort, type PortSpec } from "./port.ts";
import { addAnswer } from "./turns.ts";

export function chat(settings: Settings): Source {
  const { config } = settings;
  /** The session that this process was started for. */
  let ownSession: Session | undefined;

  /** A port opens just before the MCP handshake, so a request can arrive ahead of the session. */
  const waitForSession = async (): Promise<Session> => {
    for (let tries = 0; !ownSession && tries < 100; tries++) await sleep(SECOND / 20);
    if (ownSession) return ownSession;
    throw new ElError("no_host", "No session has connected to this server yet. Try again.");
  };

  const ports: PortSpec[] = [
    { ...config.chat, keyVariable: "CLAUDE_HTTP_API_KEY" },
    { ...config.openai, dialect: "openai", keyVariable: "OPENAI_COMPAT_API_KEY" },
  ];

  const consoleRoute = (method: "GET" | "POST"): Route => ({
    method,
    path: "/api/chat/:session",
    maxBytes: MAX_BODY_BYTES,
    async handle(request, ctx) {
      const { session } =
        ctx.sessions().find((each) => each.session.id === request.params.session) ?? {};
      if (!session) throw new ElError("gone", "That session has ended.");
      const { followChat, sendChat } = await import("./page.ts");
      return (method === "GET" ? followChat : sendChat)({ request, ctx, config, session });
    },
  });

  return {
    name: "chat",
    ports: ports.flatMap((spec) => chatPort(spec, settings, waitForSession) ?? []),
    localRoutes: [consoleRoute("GET"), consoleRoute("POST")],
    start: expireTurns,
    attach(session) {
      if (!session.remote) ownSession ??= session;
    },
    reply: ({ target, text, done }, ctx) => addAnswer(ctx, target as string, text, done),
  };
}
