import { mkdtemp, writeFile } from "node:fs/promises";
import { STATUS_CODES } from "node:http";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { ElError } from "../../../core/errors.ts";
import { eventStream, type ServerEvent } from "../../../core/sse.ts";
import { type Call, type Dialect, jsonBody } from "../dialect.ts";
import { histories } from "../follow.ts";
import { OPEN_PAGE_ROUTES, PAGE_ROUTES } from "../page.ts";
import { answerOf, FAILURES, historyOf, submit, type Turn } from "../turns.ts";
import { NO_KEYSTROKES, statusOf } from "./agent-http.ts";

const MAX_UPLOAD = 10 * 1024 * 1024;

function problem(status: number, detail: string, errors?: object[]): Response {
  return new Response(JSON.stringify({ title: STATUS_CODES[status], status, detail, errors }), {
    status,
    headers: { "content-type": "application/problem+json" },
  });
}

/** An answer is one message, which grows. Ids count from 0, and one is kept free for each answer. */
function messagesOf(
  turn: Turn,
): { id: number; role: "user" | "agent"; content: string; time: string }[] {
  const last = turn.pieces.at(-1);
  const id = 2 * (turn.id - 1);
  const user = {
    id,
    role: "user",
    content: turn.text,
    time: new Date(turn.at).toISOString(),
  } as const;
  return last
    ? [
        user,
        {
          id: id + 1,
          role: "agent",
          content: answerOf(turn),
          time: new Date(last.at).toISOString(),
        },
      ]
    : [user];
}

async function* events(call: Call): AsyncGenerator<ServerEvent> {
  const lengths = new Map<number, number>();
  const failed = new Set<number>();
  const error = (message: string): ServerEvent => ({
    event: "agent_error",
    data: { message, level: "error", time: new Date().toISOString() },
  });
  let status: string | undefined;
  for await (const history of histories(call.ctx, call.session, call.request.signal)) {
    const now = statusOf(call);
    for (const { content, ...rest } of history.flatMap(messagesOf)) {
      if (lengths.get(rest.id) !== content.length)
        yield { event: "message_update", data: { ...rest, message: content } };
      lengths.set(rest.id, content.length);
    }
    if (now !== status)
      yield { event: "status_change", data: { status: now, agent_type: "claude" } };
    status = now;
    for (const { id, failure, session } of history) {
      if (failure && session === call.session.id && !failed.has(id) && failed.add(id))
        yield error(FAILURES[failure]);
    }
  }
  if (status === "running") yield error(FAILURES.ended);
}

export const agentapi: Dialect = {
  open: ["GET /", ...OPEN_PAGE_ROUTES],
  refuse: ({ status, message }) => problem(status, message),
  routes: {
    ...PAGE_ROUTES,
    async "POST /message"({ request, ctx, session, config }) {
      const { content, type, $schema: _schema, ...extra } = await jsonBody(request);
      const errors = [
        typeof content !== "string" && { location: "body.content", message: "expected a string" },
        type !== "user" && type !== "raw" && { location: "body.type", message: 'expected "user"' },
        ...Object.keys(extra).map((key) => ({
          location: `body.${key}`,
          message: "unexpected property",
        })),
      ].filter((each) => !!each);
      if (errors.length > 0) return problem(422, "validation failed", errors);
      if (type === "raw") throw new ElError("bad_request", NO_KEYSTROKES);
      await submit(ctx, session, {
        via: "HTTP",
        text: content as string,
        timeoutMs: config.chat.timeout_ms,
      });
      return Response.json({ ok: true });
    },
    async "POST /upload"({ request }) {
      const form = new Response(await request.body(), {
        headers: { "content-type": request.headers["content-type"] ?? "" },
      }).formData();
      const file = (await form.catch(() => undefined))?.get("file");
      if (!file || typeof file === "string" || file.size > MAX_UPLOAD)
        throw new ElError(
          "bad_request",
          "Send a multipart form with a file of up to 10 MiB in the field `file`.",
        );
      const filePath = join(
        await mkdtemp(join(tmpdir(), "el-upload-")),
        basename(file.name)
          .replace(/^\.*$|[^\w. -]/g, "_")
          .slice(-100),
      );
      await writeFile(filePath, Buffer.from(await file.arrayBuffer()));
      return Response.json({ ok: true, filePath });
    },
    "GET /messages": ({ ctx, session }) =>
      Response.json({ messages: historyOf(ctx.storage, session).flatMap(messagesOf) }),
    // Its schema allows only `pty` and `acp`, and el is neither.
    "GET /status": (call) =>
      Response.json({ status: statusOf(call), agent_type: "claude", transport: "pty" }),
    "GET /events": (call) => eventStream(events(call)),
    "GET /": () => new Response(null, { status: 307, headers: { location: "/chat" } }),
  },
};
