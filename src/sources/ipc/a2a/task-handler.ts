import type {
  CancelTaskRequest,
  GetTaskRequest,
  SendMessageRequest,
  StreamResponse,
  SubscribeToTaskRequest,
  Task,
} from "@a2a-js/sdk";
import {
  A2AError,
  ContentTypeNotSupportedError,
  ExtendedAgentCardNotConfiguredError,
  RequestMalformedError,
  TaskNotCancelableError,
  TaskNotFoundError,
  UnsupportedOperationError,
} from "@a2a-js/sdk/errors";
import type { A2ARequestHandler } from "@a2a-js/sdk/server";
import type { SourceContext } from "../../../core/source-context.ts";
import { MINUTE } from "../../../core/time.ts";
import { MAX_CONTENT_BYTES } from "../message.ts";
import { noPushNotifications } from "./check-call.ts";
import { followTask, viewTask } from "./task-views.ts";
import { cancelTask, createTask, findTask, hasEnded, type StoredTask, stateOf } from "./tasks.ts";

/** After this long, a blocking `SendMessage` returns the task in whatever state it is. */
const MAX_BLOCK_MS = 30 * MINUTE;

const refusePush = (): Promise<never> => Promise.reject(noPushNotifications());

/**
 * Serves one A2A call from el's stored tasks. The SDK's `DefaultRequestHandler` runs a task in the
 * process that received it, whereas el's tasks are answered by a session in another process.
 */
export class TaskHandler implements A2ARequestHandler {
  readonly #ctx: SourceContext;
  readonly #owner: string | undefined;
  readonly #signal: AbortSignal;
  #onWaiting?: () => void;
  #failure?: { error: unknown };

  /** Resolves once a blocking `SendMessage` has stored its task and waits for the answer. */
  readonly beganWaiting: Promise<void> = new Promise((resolve) => {
    this.#onWaiting = resolve;
  });

  /** `owner` is the agent that signed the call. `signal` aborts when the caller hangs up. */
  constructor(ctx: SourceContext, owner: string | undefined, signal: AbortSignal) {
    this.#ctx = ctx;
    this.#owner = owner;
    this.#signal = signal;
  }

  /**
   * The SDK turns every exception into a JSON-RPC error with its message. This throws el's own
   * again, so that a rate limit gets its HTTP status, and a fault is logged and not disclosed.
   */
  throwIfFailed(): void {
    if (this.#failure) throw this.#failure.error;
  }

  sendMessage(params: SendMessageRequest): Promise<Task> {
    return this.#recordingFailure(async () => {
      const { returnImmediately, historyLength } = params.configuration ?? {};
      const task = await this.#create(params);
      const latest = returnImmediately ? task : await this.#waitUntilEnded(task);
      return viewTask(this.#ctx, latest, historyLength);
    });
  }

  async *sendMessageStream(params: SendMessageRequest): AsyncGenerator<StreamResponse, void> {
    yield* followTask(this.#ctx, await this.#create(params), this.#signal);
  }

  async *resubscribe({ id }: SubscribeToTaskRequest): AsyncGenerator<StreamResponse, void> {
    const task = this.#requireOwnTask(id);
    if (hasEnded(stateOf(this.#ctx, task).state))
      throw new UnsupportedOperationError("The task has ended. Use GetTask");
    yield* followTask(this.#ctx, task, this.#signal);
  }

  getTask({ id, historyLength }: GetTaskRequest): Promise<Task> {
    return this.#recordingFailure(async () =>
      viewTask(this.#ctx, this.#requireOwnTask(id), historyLength),
    );
  }

  cancelTask({ id }: CancelTaskRequest): Promise<Task> {
    return this.#recordingFailure(async () => {
      const task = await cancelTask(this.#ctx, this.#requireOwnTask(id).id);
      if (!task) throw new TaskNotCancelableError("The task has ended, and cannot be cancelled");
      return viewTask(this.#ctx, task);
    });
  }

  async listTasks(): Promise<never> {
    throw new UnsupportedOperationError("el does not list tasks. Use GetTask");
  }

  /** The interface requires it, but no JSON-RPC method calls it: the card has its own route. */
  async getAgentCard(): Promise<never> {
    throw new UnsupportedOperationError("The card is at /.well-known/agent-card.json");
  }

  async getAuthenticatedExtendedAgentCard(): Promise<never> {
    throw new ExtendedAgentCardNotConfiguredError("el has no extended card");
  }

  readonly createTaskPushNotificationConfig = refusePush;
  readonly getTaskPushNotificationConfig = refusePush;
  readonly listTaskPushNotificationConfigs = refusePush;
  readonly deleteTaskPushNotificationConfig = refusePush;

  async #recordingFailure(work: () => Promise<Task>): Promise<Task> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof A2AError)) this.#failure = { error };
      throw error;
    }
  }

  /** Another caller's task is reported as missing, so that its id reveals nothing. */
  #requireOwnTask(id: string): StoredTask {
    const task = findTask(this.#ctx.storage, id);
    if (!task || task.owner !== this.#owner) throw new TaskNotFoundError("Task not found");
    return task;
  }

  #create({ message }: SendMessageRequest): Promise<StoredTask> {
    if (!message) throw new RequestMalformedError("A message is required");
    const { messageId, taskId, contextId, parts } = message;
    if (taskId) {
      this.#requireOwnTask(taskId);
      throw new UnsupportedOperationError(
        "A task takes one message. Send a new one with its contextId",
      );
    }
    if (parts.some(({ content }) => content?.$case === "raw"))
      throw new ContentTypeNotSupportedError("el takes text, data and url parts");
    const text = parts.map(({ content }) => content?.value).join("\n");
    if (!text.trim() || Buffer.byteLength(text) > MAX_CONTENT_BYTES)
      throw new RequestMalformedError("A message must have text, of up to 1 MB");
    return createTask(this.#ctx, this.#owner, { messageId, text }, contextId || undefined);
  }

  async #waitUntilEnded(task: StoredTask): Promise<StoredTask> {
    this.#onWaiting?.();
    const timeout = AbortSignal.timeout(MAX_BLOCK_MS);
    const signal = AbortSignal.any([this.#signal, timeout]);
    // Reading `timeout` here also keeps it from being garbage-collected before it fires.
    for await (const _update of followTask(this.#ctx, task, signal)) if (timeout.aborted) break;
    return findTask(this.#ctx.storage, task.id) ?? task;
  }
}
