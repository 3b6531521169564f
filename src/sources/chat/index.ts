import { guard } from "../../auth/guard.ts";
import { isLoopback } from "../../auth/local.ts";
import type { Settings } from "../../config/load.ts";
import { ElError } from "../../core/errors.ts";
import type { Incoming } from "../../core/request.ts";
import type { Port, Route } from "../../core/route.ts";
import type { Session } from "../../core/session.ts";
import type { Source } from "../../core/source.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { SECOND, sleep } from "../../core/time.ts";
import type { Dialect } from "./dialect.ts";
import { keepTime } from "./follow.ts";
import { answer } from "./turns.ts";

const MAX_BODY_BYTES = 11 * 1024 * 1024;
const METHODS: Route["method"][] = ["GET", "POST", "PUT", "PATCH", "DELETE"];

const DIALECTS = {
  "agent-http": async () => (await import("./dialects/agent-http.ts")).agentHttp,
  agentapi: async () => (await import("./dialects/agentapi.ts")).agentapi,
  openai: async () => (await import("./dialects/openai.ts")).openai,
};

function checkCaller(
  request: Incoming,
  ctx: SourceContext,
  variable: string,
  isOpenRoute: boolean,
): void {
  guard(request, {
    keys: ctx.secrets(variable),
    isOpenRoute,
    needsKey: `Send the key in ${variable} as a bearer token.`,
    notLocal:
      `Without the key in ${variable}, this port takes nothing from a proxy, another site or ` +
      "another machine.",
  });
}

export function chat({ config, variables, warnings }: Settings): Source {
  /** The session that this process was started for. */
  let own: Session | undefined;

  const portFor = (
    name: keyof typeof DIALECTS,
    { host, port }: { host: string; port?: number },
    variable: string,
  ): Port[] => {
    if (port === undefined) return [];
    if (!isLoopback(host) && !variables.get(variable)) {
      warnings.push(`The ${name} port is closed: binding ${host} needs a key. Set ${variable}.`);
      return [];
    }
    const handle = async (
      request: Incoming,
      ctx: SourceContext,
      dialect: Dialect,
    ): Promise<Response> => {
      const route = `${request.method === "HEAD" ? "GET" : request.method} ${request.url.pathname.replace(/(.)\/$/, "$1")}`;
      checkCaller(request, ctx, variable, dialect.open.includes(route));
      const run = dialect.routes[route] ?? dialect.routes[route.replace(/[^/]+$/, "*")];
      if (!run)
        throw new ElError(
          "not_found",
          `No such route. There are: ${Object.keys(dialect.routes)
            .filter((each) => !/\/a(pp|pi)/.test(each))
            .join(", ")}.`,
        );
      // The port opens just before the handshake.
      for (let tries = 0; !own && tries < 100; tries++) await sleep(SECOND / 20);
      if (!own)
        throw new ElError("no_host", "No session has connected to this server yet. Try again.");
      return run({ request, ctx, config, session: own });
    };
    let dialect: Dialect | undefined;
    const routes = METHODS.map(
      (method): Route => ({
        method,
        path: "/*",
        maxBytes: MAX_BODY_BYTES,
        async handle(request, ctx) {
          dialect ??= await DIALECTS[name]();
          return handle(request, ctx, dialect);
        },
        refuse: (error) =>
          dialect?.refuse(error) ??
          Response.json({ error: { message: error.message } }, { status: error.status }),
      }),
    );
    return [{ name, host, port, routes, perSession: true }];
  };

  const inConsole = (method: "GET" | "POST"): Route => ({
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
    ports: [
      ...portFor(config.chat.dialect, config.chat, "CLAUDE_HTTP_API_KEY"),
      ...portFor("openai", config.openai, "OPENAI_COMPAT_API_KEY"),
    ],
    localRoutes: [inConsole("GET"), inConsole("POST")],
    start: keepTime,
    attach(session) {
      if (!session.remote) own ??= session;
    },
    reply: ({ target, text, done }, ctx) => answer(ctx, target as string, text, done),
  };
}
