// Turns an OpenAI request into a turn. OpenAI's clients send the whole conversation each time, and
// send a request again when it fails, but the session should get each message only once.
import { sha256 } from "../../../core/compare.ts";
import { DAY, HOUR } from "../../../core/time.ts";
import type { ChatCall } from "../dialect.ts";
import type { Turn } from "../records.ts";
import { failTurn, resumeTurn, submitMessage } from "../turns.ts";
import type { Message } from "./openai-request.ts";

/** How many requests wait for each turn. A retry may arrive before its first try has hung up. */
const waitingRequests = new Map<string, number>();

const hash = (value: unknown): string => sha256(JSON.stringify(value)).toString("base64url");
const deliveredKey = ({ session }: ChatCall, { role, content }: Message): string =>
  `told:${session.id}:${hash([role, content.trim()])}`;

/** The newest messages, and whichever earlier ones this session has not had. */
function promptOf(call: ChatCall, messages: Message[]): string {
  const lastAnswer = messages.findLastIndex(({ role }) => role === "assistant");
  const isNewest = ({ role }: Message, i: number): boolean =>
    i === messages.length - 1 || (i > lastAnswer && role !== "system" && role !== "developer");
  const wasDelivered = (message: Message): boolean =>
    Boolean(call.ctx.storage.get(deliveredKey(call, message)));
  const toSend = messages.filter(
    (message, i) => message.content.trim() && (isNewest(message, i) || !wasDelivered(message)),
  );
  if (toSend.length === 1 && toSend[0]?.role === "user") return toSend[0].content;
  return toSend.map(({ role, content }) => `[${role}]\n${content}`).join("\n\n");
}

/** Notes that the session knows these messages and its answer, so that later prompts omit them. */
export function markDelivered(call: ChatCall, messages: Message[], answer: string): Promise<void> {
  return call.ctx.update((tx) => {
    for (const message of [...messages, { role: "assistant", content: answer }])
      tx.set(deliveredKey(call, message), true, 7 * DAY);
  });
}

/** Returns the key of the turn that answers a request. A retry gets that of its first try. */
export async function findOrSubmitTurn(call: ChatCall, messages: Message[]): Promise<string> {
  const { ctx, session, config, request } = call;
  const { "idempotency-key": id, "x-stainless-retry-count": retries } = request.headers;
  const requestKey = `request:${session.id}:${hash([id, messages])}`;
  const earlier = ctx.storage.get<Turn>(ctx.storage.get<string>(requestKey) ?? "");
  // Without a header that marks a retry, the same messages are a new question unless the earlier
  // request failed.
  const isRetry = earlier && (id || Number(retries) > 0 || earlier.state === "failed");
  if (isRetry && (await resumeTurn(ctx, earlier.key))) return earlier.key;
  const turn = await submitMessage(
    ctx,
    session,
    { via: "the OpenAI API", text: promptOf(call, messages), timeoutMs: config.openai.timeout_ms },
    (tx, { key }) => tx.set(requestKey, key, HOUR),
  );
  return turn.key;
}

/** Fails the turn if the last request that waits for it hangs up. */
export function failTurnOnHangUp({ ctx, request }: ChatCall, key: string): void {
  const countWaiting = (change: 1 | -1): number => {
    const count = (waitingRequests.get(key) ?? 0) + change;
    if (count > 0) waitingRequests.set(key, count);
    else waitingRequests.delete(key);
    return count;
  };
  const onHangUp = (): void => {
    if (countWaiting(-1) > 0 || ctx.signal.aborted) return;
    failTurn(ctx, key, "hung_up").catch((error) => ctx.log.warn("could not end a turn", error));
  };
  countWaiting(1);
  request.onAnswered(() => countWaiting(-1));
  if (request.signal.aborted) onHangUp();
  else request.signal.addEventListener("abort", onHangUp);
}
