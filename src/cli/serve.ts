import type { Flags } from "../config/load.ts";
import { batchesOf, idOf } from "../delivery/batches.ts";
import { followChanges } from "../delivery/follow.ts";
import type { Hub } from "../delivery/hub.ts";
import { render } from "../delivery/render.ts";
import { hostOrStandBy } from "../host/election.ts";
import { localUrl, readHostRecord } from "../host/record.ts";
import { SECRET } from "../sources/github/webhook.ts";
import type { Change } from "../store/events.ts";
import { lifetime, surviveFaults } from "./lifetime.ts";
import { openHub } from "./open-hub.ts";
import { elCommand, print } from "./output.ts";

/** A host with no session. It prints what sessions would get, which confirms nothing. */
export async function serve(flags: Flags): Promise<void> {
  const hub = await openHub(flags, lifetime().signal);
  surviveFaults(hub.log);
  const { config, home, variables } = hub.settings;
  if (!config.server.dev_mode && !variables.get(SECRET)) {
    variables.makeSecret(SECRET);
    print(`Made a webhook secret in ${home.envFile}.`);
  }
  const following = followChanges(hub, (change) => show(hub, change));
  await hostOrStandBy(hub);
  await greet(hub);
  await following;
}

async function greet(hub: Hub): Promise<void> {
  const { config, home, variables } = hub.settings;
  const host = await readHostRecord(hub);
  const listener = host?.listeners.public ?? config.server;
  const url = localUrl(listener);
  if (host && host.pid !== process.pid) print(`Process ${host.pid} is the host. This one takes over if it ends.`);
  print("error" in listener ? `el is not listening yet: ${listener.error}.` : `el is listening on ${url}`);
  const where = process.env[SECRET] ? "your environment" : home.envFile;
  print(`
Point GitHub at it, under the repository's Settings > Webhooks:
  Payload URL  ${config.public_url?.replace(/\/$/, "") ?? `https://<a tunnel to ${url}>`}/webhooks/github
  Secret       ${variables.get(SECRET) ? `${SECRET} in ${where}` : "none: WEBHOOK_DEV_MODE accepts UNSIGNED deliveries from this machine"}
  Events       workflow runs and jobs, pull requests, reviews, review comments and threads, issue comments

Or try it from another terminal: ${elCommand()} trigger ci-failure
`);
}

function show(hub: Hub, { event, from, state, reason }: Change): void {
  if (from === state) return;
  if (["ignored", "superseded", "expired"].includes(state)) print(`${event.id} ${state}: ${event.title}: ${reason}\n`);
  if (from !== "held" || state !== "ready") return;
  const [batch] = batchesOf(hub.store.events.named(idOf(event)));
  if (batch?.[0].seq !== event.seq) return;
  const { content, meta } = render(hub, batch);
  const attributes = Object.entries(meta).map(([key, value]) => ` ${key}="${value}"`);
  print(`<channel source="el"${attributes.join("")}>\n${content}\n</channel>\n(${reason})\n`);
}
