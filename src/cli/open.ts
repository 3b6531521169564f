import { spawn } from "node:child_process";
import { once } from "node:events";
import { Logins, localToken } from "../auth/logins.ts";
import { urlOfListener } from "../cluster/host-record.ts";
import { HOST } from "../cluster/sockets.ts";
import type { Flags } from "../config/load.ts";
import { ElError } from "../core/errors.ts";
import { openEl } from "./open-el.ts";
import { print } from "./output.ts";

export async function open(
  options: Flags & { print?: boolean; token?: boolean; logout?: boolean },
): Promise<void> {
  const el = await openEl(options);
  if (options.token) return print(localToken(el.settings.variables));
  if (options.logout) {
    await new Logins(el.store).endAll();
    // An open page is logged out as soon as the host hears of a change.
    el.eventLog.signals.send(HOST);
    await el.close();
    return print("Every browser is logged out.");
  }
  const listener = (await el.hostDirectory.find())?.listeners.local;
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
  const link = `${urlOfListener(listener)}/#login=${await new Logins(el.store).makeCode()}`;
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
