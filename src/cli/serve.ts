import { once } from "node:events";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { urlOfListener } from "../cluster/host-record.ts";
import { followHost } from "../cluster/host-socket.ts";
import { HOST } from "../cluster/sockets.ts";
import type { Flags } from "../config/load.ts";
import type { Config } from "../config/schema.ts";
import { ElError } from "../core/errors.ts";
import { batchesOf, notificationIdOf } from "../pipeline/batches.ts";
import { SECRET } from "../sources/github/webhook.ts";
import type { Change } from "../store/reports.ts";
import { followChanges } from "./follow-changes.ts";
import type { El } from "./open-el.ts";
import { openEl } from "./open-el.ts";
import { elCommand, print } from "./output.ts";
import { surviveFaults, untilStopped } from "./process-lifetime.ts";
import { startServing } from "./start-serving.ts";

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
  const el = await openEl(flags, untilStopped().signal);
  surviveFaults(el.lifetime.log);
  const { config, home, variables } = el.settings;
  if (!config.server.dev_mode && !variables.get(SECRET)) {
    variables.makeSecret(SECRET);
    print(`Made a webhook secret in ${home.envFile}.`);
  }
  // A relay's output goes to a journal, which should not get a line for every delivery of a team.
  const following = config.relay.publish
    ? once(el.lifetime.signal, "abort")
    : followChanges(el, (change) => printChange(el, change));
  await startServing(el, { hasSession: false });
  await printSetup(el);
  el.lifetime.background("follow the tunnel", announceTunnel(el));
  await following;
}

async function printSetup(el: El): Promise<void> {
  const { config, home, variables } = el.settings;
  const host = await el.hostDirectory.find();
  const listener = host?.listeners.public ?? config.server;
  const url = urlOfListener(listener);
  if (host && !el.eventLog.signals.isLocal(HOST)) {
    print(`Process ${host.pid} is the host. This one takes over if it ends.`);
    if (config.relay.publish) {
      print(
        "Unless that host is a relay too, nothing is passed on. " +
          "Give a relay an EL_HOME of its own.",
      );
    }
    if (config.tunnel && !host.tunnel) {
      print("That host runs no tunnel. Put `tunnel` in the config and restart it.");
    }
  }
  print(
    "error" in listener
      ? `el is not listening yet: ${listener.error}.`
      : `el is listening on ${url}`,
  );
  const where = process.env[SECRET] ? "your environment" : home.envFile;
  const base = config.public_url?.replace(/\/$/, "") ?? `https://<a tunnel to ${url}>`;
  const secret = variables.get(SECRET)
    ? `${SECRET} in ${where}`
    : "none: WEBHOOK_DEV_MODE accepts UNSIGNED deliveries from this machine";
  const connect = `\`${elCommand()} github connect\``;
  print(`
Point GitHub at it, under the repository's Settings > Webhooks:
  Payload URL  ${base}/webhooks/github
  Secret       ${secret}
  Events       those listed in docs/github.md; or let ${connect} make the webhook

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

async function announceTunnel(el: El): Promise<void> {
  let announced = el.settings.config.public_url && el.hostDirectory.publicUrl();
  const announce = (): void => {
    const url = el.hostDirectory.publicUrl();
    if (url && url !== announced) print(`The tunnel is up. Payload URL: ${url}/webhooks/github\n`);
    announced = url;
  };
  announce();
  await followHost(el.home.run, announce, el.lifetime.signal);
}

function printChange(el: El, { event, from, state, reason }: Change): void {
  if (from === state) return;
  if (["ignored", "superseded", "expired"].includes(state))
    print(`${event.id} ${state}: ${event.title}: ${reason}\n`);
  if (from !== "held" || state !== "ready") return;
  const [batch] = batchesOf(el.store.events.named(notificationIdOf(event)));
  if (batch?.[0].seq !== event.seq) return;
  const { content, meta } = el.render(batch);
  const attributes = Object.entries(meta).map(([key, value]) => ` ${key}="${value}"`);
  print(`<channel source="el"${attributes.join("")}>\n${content}\n</channel>\n(${reason})\n`);
}
