import { ElError } from "../../core/errors.ts";
import { SECOND } from "../../core/time.ts";
import type { Result } from "../../sources/watches/kind.ts";
import { print } from "../output.ts";
import { shellWord } from "../setup/claude-files.ts";
import { watchHere } from "../watch-here.ts";
import { publicWebhook, webhook } from "./webhook.ts";

function number(what: string, text: string): number {
  if (!(Number(text) > 0 && Number(text) < 65_536))
    throw new ElError("bad_request", `${what} must be a number from 1 to 65535.`);
  return Number(text);
}

/** Prints a field of the result, or else the whole. What failed is exit code 1. */
function report({ status, detail, output, data }: Result, field?: string): number {
  if (status === "error") throw new ElError("bad_request", detail);
  print(field ? String(data?.[field]) : [detail, output].filter(Boolean).join("\n"));
  return status === "success" ? 0 : 1;
}

function logTail([path, idle = "10", max = "100"]: string[]): Promise<number> {
  let left = number("max lines", max);
  const idleMs = number("the timeout", idle) * SECOND;
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(0), idleMs);
    const onReport = ({ output = "" }: Result): void => {
      const lines = output.split("\n").slice(0, left);
      if (left > 0) print(lines.join("\n"));
      left -= lines.length;
      timer.refresh();
      if (left === 0) resolve(0);
    };
    watchHere("log", { path, backlog: 10 }, { onReport }).then(report).catch(reject);
  });
}

const SOURCES: Record<string, (args: string[]) => Promise<number>> = {
  "log-tail": logTail,
  webhook: ([port = "9999"]) => webhook(number("the port", port)),
  "webhook-public": ([port = "9999", name = "claude-hook", subdomain]) =>
    publicWebhook(number("the port", port), name, subdomain),
  "ci-watch": async ([run = ""]) =>
    report(
      await watchHere("run", /^\d+$/.test(run) ? { run_id: run } : { branch: run || undefined }),
    ),
  "pr-checks": async ([pr]) => report(await watchHere("pr", { pr, condition: "checks_succeeded" })),
  "file-change": async (args) =>
    report(
      await watchHere(
        "file",
        args[0] === "--root" ? { root: args[1], paths: args.slice(2) } : { paths: args },
      ),
      "path",
    ),
  "context-sync": async ([root]) => report(await watchHere("context", { root }), "path"),
  poll: async ([interval_seconds, ...words]) =>
    report(
      await watchHere("poll", {
        interval_seconds,
        command: words.length === 1 ? words[0] : words.map(shellWord).join(" "),
      }),
      "new",
    ),
};

export function runBuiltIn(name: string, args: string[]): Promise<number> {
  return (SOURCES[name] as (typeof SOURCES)[string])(args);
}
