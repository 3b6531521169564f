import { once } from "node:events";
import { createInterface } from "node:readline";
import type { TunnelRecord } from "../cluster/host-record.ts";
import type { Settings } from "../config/load.ts";
import { messageOf } from "../core/errors.ts";
import { isRecord } from "../core/json.ts";
import type { Logger } from "../core/logger.ts";
import { oneLine } from "../core/safe-text.ts";
import { backoff, MINUTE, SECOND, sleep } from "../core/time.ts";
import { NOT_FOUND, spawnTied } from "./tied-process.ts";

interface TunnelContext {
  settings: Settings;
  log: Logger;
  signal: AbortSignal;
}

interface Program {
  args(target: string, fixedUrl: string | undefined): string[];
  /** Makes a reader of the program's log lines, which returns the public address once it works. */
  reader(): (line: string) => string | undefined;
}

export const PROGRAMS: Record<TunnelRecord["program"], Program> = {
  cloudflared: {
    args: (target) => ["tunnel", "--no-autoupdate", "--url", target],
    reader() {
      let url: string | undefined;
      return (line) => {
        // Only the address in the box counts, as notices and errors name others. It is printed
        // before it works.
        url ??= /\|\s+(https:\/\/(?!api\.)[\w-]+\.trycloudflare\.com)\s+\|/.exec(line)?.[1];
        return line.includes("Registered tunnel connection") ? url : undefined;
      };
    },
  },
  ngrok: {
    args: (target, fixedUrl) => [
      "http",
      target,
      "--log",
      "stdout",
      "--log-format",
      "json",
      ...(fixedUrl ? ["--url", fixedUrl] : []),
    ],
    reader: () => (line) => {
      const record: unknown =
        line.startsWith("{") && line.includes("started tunnel") ? JSON.parse(line) : undefined;
      return isRecord(record) &&
        record.msg === "started tunnel" &&
        String(record.url).startsWith("https://")
        ? String(record.url)
        : undefined;
    },
  },
};

/** Keeps the user's tunnel program running, pointed at `target`, until el stops. */
export async function runTunnel(
  context: TunnelContext,
  program: TunnelRecord["program"],
  target: string,
  onState: (state: TunnelRecord) => void,
): Promise<void> {
  let reported: string | undefined;
  for (let failures = 0; !context.signal.aborted; failures++) {
    const startedAt = performance.now();
    const cause = await runOnce(context, program, target, (url) => onState({ program, url })).catch(
      messageOf,
    );
    if (context.signal.aborted) return;
    const error = context.settings.variables.mask(cause);
    onState({ program, error });
    if (error !== reported) context.log.warn(`The tunnel is down: ${error}`);
    reported = error;
    if (performance.now() - startedAt > MINUTE) failures = 0;
    await sleep(backoff(failures, SECOND / 2, MINUTE), context.signal);
  }
}

/** Returns why it ended. */
async function runOnce(
  context: TunnelContext,
  program: TunnelRecord["program"],
  target: string,
  onUrl: (url: string) => void,
): Promise<string> {
  const { args, reader } = PROGRAMS[program];
  const env = Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(GITHUB|GH|GITLAB|EL|IPC|ANTHROPIC)_/.test(name),
    ),
  );
  const command = [program, ...args(target, context.settings.config.public_url)];
  const child = spawnTied(command, { signal: context.signal, cwd: context.settings.home.dir, env });
  const read = reader();
  let lastLine = "";
  let url: string | undefined;
  for (const input of [child.stdout, child.stderr]) {
    createInterface({ input }).on("line", (line) => {
      if (line.trim()) lastLine = line;
      const found = read(line);
      if (found && found !== url) onUrl(found);
      url = found ?? url;
    });
  }
  const [code, signal] = await once(child, "close");
  if (code === NOT_FOUND)
    return `${program} is not on the PATH. Install it, or remove \`tunnel\` from the config`;
  const lastWords = oneLine(lastLine, 300);
  return `${program} ended (${code ?? signal}) and is started again. It last said: ${lastWords}`;
}
