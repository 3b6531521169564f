import { z } from "zod";
import { ElError } from "../../../core/errors.ts";

const part = z.object({ type: z.string(), text: z.string().optional() });

function contentAsText(value: string | z.output<typeof part>[] | null | undefined): string {
  if (typeof value === "string") return value;
  return (value ?? [])
    .map(({ type, text }) => text ?? `[a part of type ${type}, which el cannot pass on]`)
    .join("\n");
}

const content = z
  .union([z.string(), z.array(part)], "must be text, or a list of parts")
  .nullish()
  .transform(contentAsText);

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
export type Message = CompletionRequest["messages"][number];

export function parseCompletionRequest(body: unknown): CompletionRequest {
  const { data, error } = completionRequest.safeParse(body);
  if (!error) return data;
  const [issue] = error.issues;
  throw new ElError("bad_request", `${issue?.path.join(".")}: ${issue?.message}`);
}
