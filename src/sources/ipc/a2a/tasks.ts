import { randomUUID } from "node:crypto";
import { ElError } from "../../../core/errors.ts";
import { safeName } from "../../../core/safe-text.ts";
import type { SourceContext } from "../../../core/source-context.ts";
import { DAY } from "../../../core/time.ts";

export type TaskState = "SUBMITTED" | "WORKING" | "COMPLETED" | "CANCELED" | "FAILED";

export interface StoredTask {
  id: string;
  contextId: string;
  /** The agent that signed for it. Absent for the holder of the API key. */
  owner?: string;
  request: { messageId: string; text: string };
  pieces: string[];
  ended?: "COMPLETED" | "CANCELED";
  changedAt: number;
}

export interface TaskTarget {
  task: string;
}

const KEEP_MS = 7 * DAY;
const MAX_ANSWER = 2_000_000;
/** A task is never folded into a digest, so this is what bounds a caller's wake-ups. */
const MAX_PER_MINUTE = 60;

export function findTask(ctx: Pick<SourceContext, "storage">, id: string): StoredTask | undefined {
  return ctx.storage.get<StoredTask>(`task:${id}`);
}

function eventOf(ctx: SourceContext, { id }: StoredTask): ReturnType<SourceContext["event"]> {
  return ctx.event(ctx.emitted(`task:${id}`) ?? "");
}

/** Until its session answers, a task stands as its event does. */
export function stateOf(
  ctx: SourceContext,
  task: StoredTask,
): { state: TaskState; reason?: string } {
  if (task.ended) return { state: task.ended };
  const event = eventOf(ctx, task);
  if (!event || event.state === "expired")
    return { state: "FAILED", reason: event?.reason ?? "no session answered it" };
  const holders = event.state === "seen" ? ctx.seenBy(event.id) : undefined;
  if (holders && !ctx.sessions().some(({ session }) => holders.includes(session.id)))
    return { state: "FAILED", reason: "its session ended before it answered" };
  return { state: event.state === "pushed" || event.state === "seen" ? "WORKING" : "SUBMITTED" };
}

/** A message that is sent again names the task that it made the first time. */
export async function createTask(
  ctx: SourceContext,
  owner: string | undefined,
  request: StoredTask["request"],
  contextId: string = randomUUID(),
): Promise<StoredTask> {
  let task: StoredTask = {
    id: randomUUID(),
    contextId,
    owner,
    request,
    pieces: [],
    changedAt: ctx.now(),
  };
  await ctx.emit((tx) => {
    const messageKey = `a2a:${JSON.stringify([owner, request.messageId])}`;
    const earlier = findTask({ storage: tx }, tx.get<string>(messageKey) ?? "");
    if (earlier) {
      task = earlier;
      return [];
    }
    const minuteKey = `a2a-rate:${Math.floor(ctx.now() / 60_000)}`;
    const opened = tx.get<number>(minuteKey) ?? 0;
    if (opened >= MAX_PER_MINUTE)
      throw new ElError(
        "rate_limited",
        `el takes ${MAX_PER_MINUTE} tasks a minute. Send it again later`,
      );
    tx.set(minuteKey, opened + 1, 120_000);
    tx.set(messageKey, task.id, KEEP_MS);
    tx.set(`task:${task.id}`, task, KEEP_MS);
    return {
      kind: "task",
      key: `task:${task.id}`,
      title: `A2A task from ${owner ? `${safeName(owner)} (signature verified)` : "a holder of the API key"}. Your reply completes it`,
      quote: request.text,
      meta: { channel: "a2a", sender: owner, context_id: contextId },
      to: { type: "channel", channel: "a2a", one: true },
      replyTo: { label: "the A2A task", target: { task: task.id } satisfies TaskTarget },
      direct: true,
    };
  });
  return task;
}

export function answerTask(
  ctx: SourceContext,
  id: string,
  text: string,
  done: boolean,
): Promise<string> {
  return ctx.update((tx) => {
    const task = findTask({ storage: tx }, id);
    if (!task || task.ended) {
      throw new ElError(
        "conflict",
        task?.ended === "CANCELED"
          ? "Its sender cancelled that task. Stop work on it."
          : "That task has ended, and takes no more.",
      );
    }
    const pieces = [...task.pieces, text];
    if (pieces.join("").length > MAX_ANSWER)
      throw new ElError("too_large", `An answer may have ${MAX_ANSWER} characters.`);
    tx.set(
      `task:${id}`,
      {
        ...task,
        pieces,
        ended: done ? "COMPLETED" : undefined,
        changedAt: ctx.now(),
      } satisfies StoredTask,
      KEEP_MS,
    );
    return done ? "The task is completed." : "Sent. Reply with done: true to complete the task.";
  });
}

/** Undefined if it had ended. A session that has begun on it is told. */
export async function cancelTask(ctx: SourceContext, id: string): Promise<StoredTask | undefined> {
  let cancelled: StoredTask | undefined;
  await ctx.emit((tx) => {
    const task = findTask({ storage: tx }, id);
    const event = task && eventOf(ctx, task);
    if (!task || !event || task.ended || event.state === "expired") return [];
    cancelled = { ...task, ended: "CANCELED", changedAt: ctx.now() };
    tx.set(`task:${id}`, cancelled, KEEP_MS);
    tx.withdraw(event.id, "its sender cancelled it");
    return ctx.seenBy(event.id).map((session) => ({
      kind: "task_cancelled",
      title: `The A2A task ${event.id} was cancelled by its sender`,
      to: { type: "session", session },
    }));
  });
  return cancelled;
}
