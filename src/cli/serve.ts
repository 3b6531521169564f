import { once } from "node:events";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import type { Flags } from "../config/load.ts";
import type { Config } from "../config/schema.ts";
import { ElError } from "../core/errors.ts";
import { batchesOf, idOf } from "../delivery/batches.ts";
import { followChanges, onLogChange } from "../delivery/follow.ts";
import { localUrl, publicUrl, readHostRecord } from "../delivery/host-record.ts";
import type { Hub } from "../delivery/hub.ts";
import { render } from "../delivery/render.ts";
import { hostOrStandBy } from "../host/election.ts";
import { servePorts } from "../host/ports.ts";
import { SECRET } from "../sources/github/webhook.ts";
import type { Change } from "../store/events.ts";
import { lifetime, surviveFaults } from "./lifetime.ts";
import { openHub } from "./open-hub.ts";
import { elCommand, print } from "./output.ts";

/** A host with no session. It prints what sessions would get, which confirms nothing. */
export async function serve({
  tunnel,
  relay,
  ...rest
}: Omit<Flags, "tunnel"> & { tunnel?: Flags["tunnel"] | true; relay?: boolean }): Promise<void> {
  const adjust = (config: Config): void => {
    config.relay.publish ||= relay === true;
    if (config.relay.publish && !config.relay.url)
      throw new ElError(
        "bad_config",
        "A relay needs NATS. Set EL_NATS_URL, such as nats://nats.example.com:4222.",
      );
  };
  const flags = { ...rest, adjust, tunnel: tunnel === true ? installedTunnel() : tunnel };
  const hub = await openHub(flags, lifetime().signal);
  surviveFaults(hub.log);
  const { config, home, variables } = hub.settings;
  if (!config.server.dev_mode && !variables.get(SECRET)) {
    variables.makeSecret(SECRET);
    print(`Made a webhook secret in ${home.envFile}.`);
  }
  // A relay's output goes to a journal, which should not get a line for every delivery of a team.
  const following = config.relay.publish
    ? once(hub.signal, "abort")
    : followChanges(hub, (change) => show(hub, change));
  await hostOrStandBy(hub);
  await servePorts(hub, { forSession: false });
  await greet(hub);
  hub.background("follow the tunnel", announceTunnel(hub));
  await following;
}

async function greet(hub: Hub): Promise<void> {
  const { config, home, variables } = hub.settings;
  const host = await readHostRecord(hub);
  const listener = host?.listeners.public ?? config.server;
  const url = localUrl(listener);
  if (host && host.pid !== process.pid)
    print(`Process ${host.pid} is the host. This one takes over if it ends.`);
  if (host && host.pid !== process.pid && config.relay.publish)
    print(
      "Unless that host is a relay too, nothing is passed on. Give a relay an EL_HOME of its own.",
    );
  if (host && config.tunnel && !host.tunnel && host.pid !== process.pid)
    print("That host runs no tunnel. Put `tunnel` in the config and restart it.");
  print(
    "error" in listener
      ? `el is not listening yet: ${listener.error}.`
      : `el is listening on ${url}`,
  );
  const where = process.env[SECRET] ? "your environment" : home.envFile;
  print(`
Point GitHub at it, under the repository's Settings > Webhooks:
  Payload URL  ${config.public_url?.replace(/\/$/, "") ?? `https://<a tunnel to ${url}>`}/webhooks/github
  Secret       ${variables.get(SECRET) ? `${SECRET} in ${where}` : "none: WEBHOOK_DEV_MODE accepts UNSIGNED deliveries from this machine"}
  Events       those listed in docs/github.md; or let \`${elCommand()} github connect\` make the webhook

Or try it from another terminal: ${elCommand()} trigger ci-failure
`);
}

function installedTunnel(): Flags["tunnel"] {
  const dirs = (process.env.PATH ?? "").split(delimiter);
  const found = (["cloudflared", "ngrok"] as const).find((program) =>
    dirs.some((dir) => existsSync(join(dir, program))),
  );
  if (!found)
    throw new ElError(
      "not_found",
      "--tunnel needs cloudflared or ngrok on the PATH. Install one of them.",
    );
  return found;
}

async function announceTunnel(hub: Hub): Promise<void> {
  let announced = hub.settings.config.public_url && publicUrl(hub);
  const announce = (): void => {
    const url = publicUrl(hub);
    if (url && url !== announced) print(`The tunnel is up. Payload URL: ${url}/webhooks/github\n`);
    announced = url;
  };
  announce();
  await onLogChange(hub, announce);
}

function show(hub: Hub, { event, from, state, reason }: Change): void {
  if (from === state) return;
  if (["ignored", "superseded", "expired"].includes(state))
    print(`${event.id} ${state}: ${event.title}: ${reason}\n`);
  if (from !== "held" || state !== "ready") return;
  const [batch] = batchesOf(hub.store.events.named(idOf(event)));
  if (batch?.[0].seq !== event.seq) return;
  const { content, meta } = render(hub, batch);
  const attributes = Object.entries(meta).map(([key, value]) => ` ${key}="${value}"`);
  print(`<channel source="el"${attributes.join("")}>\n${content}\n</channel>\n(${reason})\n`);
}
