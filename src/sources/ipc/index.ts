import { z } from "zod";
import { channelsInUse } from "../../config/filter.ts";
import { expandPath } from "../../config/home.ts";
import type { Settings } from "../../config/load.ts";
import { coercedString } from "../../core/coerce.ts";
import { messageOf } from "../../core/errors.ts";
import { formatCount } from "../../core/format.ts";
import type { Route } from "../../core/route.ts";
import { safeName } from "../../core/safe-text.ts";
import type { Source } from "../../core/source.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { DAY, HOUR, sleep } from "../../core/time.ts";
import { defineTool } from "../../core/tool.ts";
import type { TaskTarget } from "./a2a/tasks.ts";
import { isSecure, listAgents } from "./agents.ts";
import type { ChannelTarget, Ipc } from "./messages.ts";
import { pythonResponse } from "./python-json.ts";
import { messageForCaller } from "./refusal.ts";
import type { HandlerName } from "./routes/handle.ts";

/** JSON may spell each byte of a 1 MB message with six. */
const MAX_BODY_BYTES = 7 * 1024 * 1024;
/** How long a named agent that has gone still gets copies of its channels' messages. */
const MEMBER_MS = 7 * DAY;

const ROUTES: [Route["method"], HandlerName, string?][] = [
  ["POST", "send"],
  ["POST", "register"],
  ["POST", "rotate"],
  ["POST", "revoke"],
  ["POST", "a2a"],
  ["GET", "messages"],
  ["GET", "channels"],
  ["GET", "agents"],
  ["GET", "health"],
  ["GET", "card", ".well-known/agent-card.json"],
];

export function openIpc({ config, variables }: Settings, ctx: SourceContext): Ipc {
  const path = variables.get("IPC_DB_PATH");
  return { config, ctx, oldDatabase: path && expandPath(path) };
}

export function ipc(settings: Settings): Source {
  const { config } = settings;
  const routes = (isPublic: boolean): Route[] =>
    ROUTES.flatMap(([method, handler, path = handler]) =>
      // The public listener has a `/health` of its own.
      (isPublic && handler === "health" ? ["/ipc/"] : ["/", "/ipc/"]).map(
        (prefix): Route => ({
          method,
          path: prefix + path,
          maxBytes: MAX_BODY_BYTES,
          handle: async (request, ctx) =>
            (await import("./routes/handle.ts")).handle(
              handler,
              openIpc(settings, ctx),
              request,
              isPublic,
            ),
          refuse: (error) => pythonResponse({ error: messageForCaller(error) }, error.status),
        }),
      ),
    );

  return {
    name: "ipc",
    routes: routes(true),
    ports:
      config.ipc.port === undefined
        ? []
        : [{ name: "ipc", host: config.ipc.host, port: config.ipc.port, routes: routes(false) }],
    tools: [
      defineTool({
        name: "send",
        description:
          "Send a message to other agents in a channel. An agent's name is a channel too.",
        input: z.object({
          channel: coercedString.pipe(z.string().trim().min(1)),
          text: coercedString.pipe(z.string().regex(/\S/, "must not be empty")),
        }),
        run: async ({ channel, text }, { session }, ctx: SourceContext) =>
          (await import("./session-messages.ts")).sendAsSession(
            { config, ctx },
            session.agent,
            channel,
            ctx.mask(text),
          ),
      }),
    ],

    async start(ctx) {
      await sleep(HOUR / 60, ctx.signal);
      while (!ctx.signal.aborted) {
        const pruned = await ctx.update((tx) =>
          tx.journal.prune({ time: ctx.now() - config.ipc.retention_days * DAY }),
        );
        if (pruned === 0) await sleep(HOUR, ctx.signal);
      }
    },

    async attach({ agent, filter, headless }, ctx) {
      if (agent !== config.agent || headless) return;
      await ctx.update((tx) => {
        for (const channel of tx.get<string[]>(`joined:${agent}`) ?? [])
          tx.delete(`member:${channel}\n${agent}`);
        const channels = [agent, ...filter.channels];
        tx.set(`joined:${agent}`, channels, MEMBER_MS);
        for (const channel of channels) tx.set(`member:${channel}\n${agent}`, agent, MEMBER_MS);
      });
    },

    subscriptions: (ctx) => channelsInUse(config, ctx),
    relayed: async (request, ctx) =>
      (await import("./messages.ts")).receiveRelayed({ config, ctx }, request),

    summarize: (events) =>
      events.length > 1
        ? {
            title: `${formatCount(events.length, "message")} in ${safeName(String(events[0]?.meta?.channel))}`,
          }
        : {},

    async reply({ target, text, done, session }, ctx) {
      const to = target as ChannelTarget | TaskTarget;
      if ("task" in to)
        return (await import("./a2a/tasks.ts")).answerTask(ctx, to.task, text, done);
      // An answer to a script is no reason to wake some other session that never joined the channel.
      return (await import("./session-messages.ts")).sendAsSession(
        { config, ctx },
        session.agent,
        to.channel,
        text,
        to.session ?? false,
      );
    },

    async status(ctx) {
      const { oldDatabase } = openIpc(settings, ctx);
      const problem =
        oldDatabase &&
        (await (
          await import("./import.ts")
        )
          .checkOldDatabase(ctx.storage, oldDatabase)
          .catch(messageOf));
      const mode = isSecure(ctx.storage)
        ? `secure mode, ${formatCount(listAgents(ctx.storage).length, "agent")}`
        : "open mode: senders on this machine need no signature";
      return problem ? [mode, problem] : [mode];
    },
  };
}
