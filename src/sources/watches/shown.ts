// A watch as tools and resources show it. The shapes are mcp-await's.
import { asData, neutralise } from "../../core/safe-text.ts";
import type { Resource } from "../../core/source.ts";
import { SECOND } from "../../core/time.ts";
import type { Result } from "./kind.ts";
import type { KindName } from "./names.ts";
import type { Watch } from "./records.ts";

const MAX_OUTPUT = 30_000;

export function showWatch({ id, facts, startedAt, result }: Watch): object {
  if (!result) return { watch_id: id, resource: `watch://${id}`, status: "watching", ...facts };
  const { status, detail, output, endedAt } = result;
  const kept =
    output && output.length > MAX_OUTPUT
      ? `[${output.length - MAX_OUTPUT} characters omitted]${output.slice(-MAX_OUTPUT)}`
      : output;
  return {
    watch_id: id,
    status,
    elapsed_seconds: (endedAt - startedAt) / SECOND,
    detail,
    output: kept ? asData(kept) : undefined,
  };
}

export interface AwaitResult {
  status: "success" | "timeout" | "error";
  elapsed_seconds: number;
  detail?: string;
}

/** mcp-await knows no `failed`, and calls a failed run a success. Here it is an error. */
export function toAwaitResult(
  kind: KindName,
  { status, detail, output }: Result,
  elapsedMs: number,
): AwaitResult {
  const isGood = status === "success";
  const showsOutput = output && !isGood && kind !== "run";
  const text =
    kind === "until" && isGood
      ? output?.trim()
      : showsOutput
        ? `${detail}. Last output: ${output}`
        : detail;
  return {
    status: isGood || status === "timeout" ? status : "error",
    elapsed_seconds: elapsedMs / SECOND,
    detail: text ? neutralise(text) : undefined,
  };
}

export function resourceStatus({ result }: Watch): string {
  return result?.status === "success" ? "fulfilled" : (result?.status ?? "watching");
}

export function toResource(watch: Watch): Resource {
  const { id, tool, kind, about, result, startedAt } = watch;
  const uri = `watch://${id}`;
  const shown =
    result &&
    (tool.startsWith("wait_for")
      ? toAwaitResult(kind, result, result.endedAt - startedAt)
      : showWatch(watch));
  return {
    uri,
    name: `${id}: ${about}`,
    content: {
      id,
      resource_uri: uri,
      tool_name: tool,
      status: resourceStatus(watch),
      result: shown,
    },
  };
}
