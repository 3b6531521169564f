// OpenAI's clients send the whole conversation each time, and send a request again when it fails.
import { z } from "zod";
import { sha256 } from "../../../core/compare.ts";
import { ElError } from "../../../core/errors.ts";
import { DAY, HOUR } from "../../../core/time.ts";
import type { Call } from "../dialect.ts";
import { reopen, submit, type Turn } from "../turns.ts";

const part = z.object({ type: z.string(), text: z.string().optional() });
const content = z
  .union([z.string(), z.array(part)], "must be text, or a list of parts")
  .nullish()
  .transform((value) =>
    typeof value === "string"
      ? value
      : (value ?? [])
          .map(({ type, text }) => text ?? `[a part of type ${type}, which el cannot pass on]`)
          .join("\n"),
  );

const completionRequest = z.object({
  messages: z
    .array(z.object({ role: z.string().regex(/^\w{1,20}$/), content }), "must be a list")
    .min(1, "must not be empty")
    .max(10_000),
  stream: z.boolean().nullish(),
  stream_options: z.object({ include_usage: z.boolean().optional() }).nullish(),
  n: z.literal(1, "must be 1").nullish(),
});

export type CompletionRequest = z.output<typeof completionRequest>;
type Message = CompletionRequest["messages"][number];

export function readRequest(body: unknown): CompletionRequest {
  const { data, error } = completionRequest.safeParse(body);
  if (error)
    throw new ElError(
      "bad_request",
      `${error.issues[0]?.path.join(".")}: ${error.issues[0]?.message}`,
    );
  return data;
}

const hash = (value: unknown): string => sha256(JSON.stringify(value)).toString("base64url");
const toldKey = ({ session }: Call, { role, content }: Message): string =>
  `told:${session.id}:${hash([role, content.trim()])}`;

/** The newest messages, and whichever earlier ones this session has not had. */
function promptOf(call: Call, messages: Message[]): string {
  const lastAnswer = messages.findLastIndex(({ role }) => role === "assistant");
  const isNewest = ({ role }: Message, i: number): boolean =>
    i === messages.length - 1 || (i > lastAnswer && role !== "system" && role !== "developer");
  const fresh = messages.filter(
    (message, i) =>
      message.content.trim() &&
      (isNewest(message, i) || !call.ctx.storage.get(toldKey(call, message))),
  );
  const [only] = fresh;
  return fresh.length === 1 && only?.role === "user"
    ? only.content
    : fresh.map(({ role, content }) => `[${role}]\n${content}`).join("\n\n");
}

export function rememberTold(call: Call, messages: Message[], answer: string): Promise<void> {
  return call.ctx.update((tx) => {
    for (const message of [...messages, { role: "assistant", content: answer }])
      tx.set(toldKey(call, message), true, 7 * DAY);
  });
}

/** The key of the turn that answers a request. A retry gets that of its first try. */
export async function turnFor(call: Call, { messages }: CompletionRequest): Promise<string> {
  const { ctx, session, config, request } = call;
  const { "idempotency-key": id, "x-stainless-retry-count": retries } = request.headers;
  const requestKey = `request:${session.id}:${hash([id, messages])}`;
  const earlier = ctx.storage.get<Turn>(ctx.storage.get<string>(requestKey) ?? "");
  // With no sign of a retry, the same words again are a new question, unless the first never got its answer.
  const isRetry = earlier && (id || Number(retries) > 0 || earlier.state === "failed");
  if (isRetry && (await reopen(ctx, earlier.key))) return earlier.key;
  const given = {
    via: "the OpenAI API",
    text: promptOf(call, messages),
    timeoutMs: config.openai.timeout_ms,
  };
  return (await submit(ctx, session, given, (tx, turn) => tx.set(requestKey, turn.key, HOUR))).key;
}
