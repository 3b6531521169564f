import type { Config } from "../../config/schema.ts";
import { hostOrStandBy } from "../../host/election.ts";
import { openPorts, servePorts } from "../../host/ports.ts";
import { isSecure } from "../../sources/ipc/agents.ts";
import { DEFAULT_PORT } from "../../sources/ipc/card.ts";
import { checkOldDatabase } from "../../sources/ipc/import.ts";
import { openIpc } from "../../sources/ipc/index.ts";
import { lifetime, surviveFaults } from "../lifetime.ts";
import { openHub } from "../open-hub.ts";
import { type Arguments, Usage } from "./arguments.ts";

export async function serve({ words: [port], flags }: Arguments): Promise<void> {
  if (port !== undefined && !(/^\d+$/.test(port) && Number(port) < 65_536)) throw new Usage();
  const adjust = ({ ipc }: Config): void => {
    ipc.port = port === undefined ? (ipc.port ?? DEFAULT_PORT) : Number(port);
  };
  const hub = await openHub({ config: flags.config, adjust }, lifetime({ serves: true }).signal);
  const { ctx, oldDatabase } = openIpc(hub.settings, hub.mounted("ipc").ctx);
  await checkOldDatabase(ctx.storage, oldDatabase);
  surviveFaults(hub.log);
  await hostOrStandBy(hub);
  await servePorts(hub, { forSession: false });
  const own = openPorts(hub).find(({ pid }) => pid === process.pid);
  const lines = [
    own
      ? (own.error ?? `Listening on ${own.host}:${own.port}`)
      : "Another el serves this port. This one takes over if it ends.",
    `DB: ${hub.settings.home.database}`,
    `Security: ${isSecure(ctx.storage) ? "ACTIVE (Ed25519)" : "OPEN (no operators seeded)"}`,
  ];
  for (const line of lines) process.stderr.write(`[ipc-server] ${line}\n`);
}
