import { spawn } from "node:child_process";
import { once } from "node:events";
import type { Flags } from "../config/load.ts";
import { endLogins, localToken, makeLoginCode } from "../console/login.ts";
import { ElError } from "../core/errors.ts";
import { localUrl, readHostRecord } from "../delivery/host-record.ts";
import { openHub } from "./open-hub.ts";
import { print } from "./output.ts";

export async function open(
  options: Flags & { print?: boolean; token?: boolean; logout?: boolean },
): Promise<void> {
  const hub = await openHub(options);
  if (options.token) return print(localToken(hub));
  if (options.logout) {
    await endLogins(hub);
    await hub.signals.flush();
    return print("Every browser is logged out.");
  }
  const listener = (await readHostRecord(hub))?.listeners.local;
  if (!listener)
    throw new ElError(
      "no_host",
      "el is not running. Start a session, or `el serve` in another terminal.",
    );
  if (listener.error)
    throw new ElError(
      "no_host",
      `The console is not listening: ${listener.error}. MCP_PORT chooses it.`,
    );
  const link = `${localUrl(listener)}/#login=${await makeLoginCode(hub)}`;
  print(link);
  if (options.print) return;
  const browser = spawn(process.platform === "darwin" ? "open" : "xdg-open", [link], {
    stdio: "ignore",
    detached: true,
  });
  await once(browser, "spawn").catch(() =>
    process.stderr.write("Open that link in a browser. It works once, for five minutes.\n"),
  );
}
