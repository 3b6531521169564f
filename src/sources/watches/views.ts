// A watch as tools and resources show it. The shapes are mcp-await's.
import { asData, neutralise } from "../../core/safe-text.ts";
import type { Resource } from "../../core/source.ts";
import { SECOND } from "../../core/time.ts";
import type { Result } from "./kind.ts";
import type { KindName } from "./kind-names.ts";
import type { Watch } from "./records.ts";

const MAX_OUTPUT = 30_000;

function keepEnd(output: string): string {
  const excess = output.length - MAX_OUTPUT;
  return excess > 0 ? `[${excess} characters omitted]${output.slice(excess)}` : output;
}

export function toWatchView({ id, facts, startedAt, result }: Watch): object {
  if (!result) return { watch_id: id, resource: `watch://${id}`, status: "watching", ...facts };
  const { status, detail, output, endedAt } = result;
  return {
    watch_id: id,
    status,
    elapsed_seconds: (endedAt - startedAt) / SECOND,
    detail,
    output: output ? asData(keepEnd(output)) : undefined,
  };
}

export interface AwaitResult {
  status: "success" | "timeout" | "error";
  elapsed_seconds: number;
  detail?: string;
}

function awaitDetail(kind: KindName, { status, detail, output }: Result): string | undefined {
  if (status === "success") return kind === "until" ? output?.trim() : detail;
  return output && kind !== "run" ? `${detail}. Last output: ${output}` : detail;
}

/** mcp-await has no status `failed`, and calls a failed run a success. Here it is an error. */
export function toAwaitResult(kind: KindName, result: Result, elapsedMs: number): AwaitResult {
  const { status } = result;
  const detail = awaitDetail(kind, result);
  return {
    status: status === "success" || status === "timeout" ? status : "error",
    elapsed_seconds: elapsedMs / SECOND,
    detail: detail ? neutralise(detail) : undefined,
  };
}

export function resourceStatus({ result }: Watch): string {
  return result?.status === "success" ? "fulfilled" : (result?.status ?? "watching");
}

export function toResource(watch: Watch): Resource {
  const { id, tool, kind, about, result, startedAt } = watch;
  const uri = `watch://${id}`;
  const resultView =
    result &&
    (tool.startsWith("wait_for")
      ? toAwaitResult(kind, result, result.endedAt - startedAt)
      : toWatchView(watch));
  return {
    uri,
    name: `${id}: ${about}`,
    content: {
      id,
      resource_uri: uri,
      tool_name: tool,
      status: resourceStatus(watch),
      result: resultView,
    },
  };
}
