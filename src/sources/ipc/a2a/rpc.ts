// A2A 1.0 over JSON-RPC. The SDK's server keeps a task in the process that took it, and here another one answers.
import { z } from "zod";
import { sha256 } from "../../../core/compare.ts";
import { isRecord, parseJson } from "../../../core/json.ts";
import type { SourceContext } from "../../../core/source-context.ts";
import { eventStream, type ServerEvent, streamed } from "../../../core/sse.ts";
import { MINUTE } from "../../../core/time.ts";
import { type IpcRequest, verifySigner } from "../auth.ts";
import { MAX_CONTENT_BYTES } from "../messages.ts";
import { cancelTask, createTask, findTask, type StoredTask, stateOf } from "./tasks.ts";

/** After this a blocking call gets the task as it stands. */
const BLOCK_MS = 30 * MINUTE;
const ENDED = ["COMPLETED", "CANCELED", "FAILED"];

class RpcError extends Error {
  readonly code: number;

  constructor(code: number, message: string) {
    super(message);
    this.code = code;
  }
}

const UNSUPPORTED: [RegExp, number, string][] = [
  [
    /PushNotificationConfig/,
    -32003,
    "el sends no push notifications. Use SendStreamingMessage or GetTask",
  ],
  [/^GetExtendedAgentCard$/, -32007, "el has no extended card"],
  [/^ListTasks$/, -32004, "el does not list tasks. Use GetTask"],
  [/^(message|tasks)\//, -32009, "el speaks A2A 1.0. Use its methods, such as SendMessage"],
];

const sendParams = z.object({
  message: z.object({
    messageId: z.string().min(1).max(200),
    contextId: z.string().max(200).optional(),
    taskId: z.string().optional(),
    parts: z
      .array(
        z.object({
          text: z.string().optional(),
          data: z.unknown().optional(),
          url: z.string().optional(),
          raw: z.string().optional(),
        }),
      )
      .min(1),
  }),
  configuration: z
    .object({ returnImmediately: z.boolean().optional(), historyLength: z.int().optional() })
    .optional(),
});
const taskParams = z.object({ id: z.string(), historyLength: z.int().optional() });

function read<T>(schema: z.ZodType<T>, params: unknown): T {
  const { data, error } = schema.safeParse(params);
  if (error)
    throw new RpcError(
      -32602,
      `${error.issues[0]?.path.join(".") || "params"}: ${error.issues[0]?.message}`,
    );
  return data;
}

function statusOf(ctx: SourceContext, task: StoredTask): object {
  const { state, reason } = stateOf(ctx, task);
  const text = reason ?? (state === "COMPLETED" ? task.pieces.join("") : undefined);
  const message = text && {
    messageId: `${task.id}-answer`,
    role: "ROLE_AGENT",
    taskId: task.id,
    contextId: task.contextId,
    parts: [{ text }],
  };
  return {
    state: `TASK_STATE_${state}`,
    timestamp: new Date(task.changedAt).toISOString(),
    message,
  };
}

function shown(ctx: SourceContext, task: StoredTask, historyLength?: number): object {
  const { id, contextId, request, pieces } = task;
  return {
    id,
    contextId,
    status: statusOf(ctx, task),
    artifacts:
      pieces.length > 0
        ? [{ artifactId: "answer", parts: [{ text: pieces.join("") }] }]
        : undefined,
    history:
      historyLength === 0
        ? undefined
        : [
            {
              messageId: request.messageId,
              role: "ROLE_USER",
              taskId: id,
              contextId,
              parts: [{ text: request.text }],
            },
          ],
  };
}

/** The task, and then each change to it until it ends. */
async function* updates(
  ctx: SourceContext,
  first: StoredTask,
  signal: AbortSignal,
): AsyncGenerator<object> {
  const ids = { taskId: first.id, contextId: first.contextId };
  let sent = first.pieces.length;
  let last = stateOf(ctx, first).state;
  yield { task: shown(ctx, first) };
  while (!ENDED.includes(last) && !signal.aborted && !ctx.signal.aborted) {
    const changed = ctx.nextChange();
    const task = findTask(ctx, first.id) ?? first;
    const { state } = stateOf(ctx, task);
    const status = statusOf(ctx, task);
    for (; sent < task.pieces.length; sent++) {
      const artifact = { artifactId: "answer", parts: [{ text: task.pieces[sent] }] };
      yield {
        artifactUpdate: {
          ...ids,
          artifact,
          append: sent > 0,
          lastChunk: state === "COMPLETED" && sent === task.pieces.length - 1,
        },
      };
    }
    if (state !== last) yield { statusUpdate: { ...ids, status } };
    last = state;
    if (!ENDED.includes(last)) await changed(BLOCK_MS, signal);
  }
}

export async function serveRpc(visit: IpcRequest): Promise<Response> {
  const { ctx, request } = visit;
  const body = await request.body();
  // A task reaches the model whole and at once, so even on IPC_PORT it takes a key or a signature.
  const owner = await verifySigner({ ...visit, isPublic: true }, [
    "a2a",
    sha256(body).toString("hex"),
  ]);
  let id: unknown = null;
  const envelope = (result: object): object => ({ jsonrpc: "2.0", id, result });
  const own = (taskId: string): StoredTask => {
    const task = findTask(ctx, taskId);
    if (!task || task.owner !== owner) throw new RpcError(-32001, "Task not found");
    return task;
  };
  const open = ({ message }: z.output<typeof sendParams>): Promise<StoredTask> => {
    if (message.taskId && own(message.taskId))
      throw new RpcError(-32004, "A task takes one message. Send a new one with its contextId");
    if (message.parts.some(({ raw }) => raw !== undefined))
      throw new RpcError(-32005, "el takes text, data and url parts");
    const text = message.parts
      .map(({ text, url, data }) => text ?? url ?? JSON.stringify(data))
      .join("\n");
    if (!text.trim() || Buffer.byteLength(text) > MAX_CONTENT_BYTES)
      throw new RpcError(-32602, "A message must have text, of up to 1 MB");
    return createTask(
      ctx,
      owner,
      { messageId: message.messageId, text },
      message.contextId || undefined,
    );
  };
  async function* frames(task: StoredTask): AsyncGenerator<ServerEvent> {
    for await (const update of updates(ctx, task, request.signal)) yield { data: envelope(update) };
  }
  async function* ending(
    task: StoredTask,
    historyLength: number | undefined,
  ): AsyncGenerator<string> {
    const limit = AbortSignal.timeout(BLOCK_MS);
    for await (const _update of updates(ctx, task, AbortSignal.any([request.signal, limit])))
      if (limit.aborted) break;
    yield JSON.stringify(
      envelope({ task: shown(ctx, findTask(ctx, task.id) ?? task, historyLength) }),
    );
  }

  const methods: Record<string, (params: unknown) => Promise<Response> | Response> = {
    async SendMessage(params) {
      const given = read(sendParams, params);
      const { returnImmediately, historyLength } = given.configuration ?? {};
      const task = await open(given);
      // Spaces before the JSON keep a tunnel from giving up on a long task.
      return returnImmediately
        ? Response.json(envelope({ task: shown(ctx, task, historyLength) }))
        : streamed(ending(task, historyLength), " ", "application/json");
    },
    SendStreamingMessage: async (params) =>
      eventStream(frames(await open(read(sendParams, params)))),
    SubscribeToTask(params) {
      const task = own(read(taskParams, params).id);
      if (ENDED.includes(stateOf(ctx, task).state))
        throw new RpcError(-32004, "The task has ended. Use GetTask");
      return eventStream(frames(task));
    },
    GetTask(params) {
      const given = read(taskParams, params);
      return Response.json(envelope(shown(ctx, own(given.id), given.historyLength)));
    },
    async CancelTask(params) {
      const task = await cancelTask(ctx, own(read(taskParams, params).id).id);
      if (!task) throw new RpcError(-32002, "The task has ended, and cannot be cancelled");
      return Response.json(envelope(shown(ctx, task)));
    },
  };

  try {
    const call = parseCall(body);
    id = call.id ?? null;
    if (call.jsonrpc !== "2.0" || typeof call.method !== "string")
      throw new RpcError(-32600, "Send one JSON-RPC 2.0 request");
    const { method } = call;
    const [, code, message] = UNSUPPORTED.find(([pattern]) => pattern.test(method)) ?? [];
    if (code && message) throw new RpcError(code, message);
    if (!/^1(\.|$)/.test(request.headers["a2a-version"] ?? "1"))
      throw new RpcError(-32009, "el speaks A2A 1.0");
    const run = Object.hasOwn(methods, method) && methods[method];
    if (!run) throw new RpcError(-32601, "Method not found");
    return await run(call.params);
  } catch (error) {
    if (!(error instanceof RpcError)) throw error;
    return Response.json({
      jsonrpc: "2.0",
      id,
      error: { code: error.code, message: error.message },
    });
  }
}

function parseCall(body: Buffer): Record<string, unknown> {
  try {
    const call = parseJson(body.toString());
    return isRecord(call) ? call : {};
  } catch {
    throw new RpcError(-32700, "The body is not valid JSON");
  }
}
