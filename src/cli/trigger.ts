import { setValue } from "../config/home.ts";
import type { Flags } from "../config/load.ts";
import { ElError } from "../core/errors.ts";
import { Checkout, git } from "../delivery/checkout.ts";
import { localUrl, readHostRecord } from "../delivery/host-record.ts";
import { webHostOf } from "../sources/github/api.ts";
import { SAMPLES, type SamplePlace, signSample } from "../sources/github/samples.ts";
import { SECRET } from "../sources/github/webhook.ts";
import { openHub } from "./open-hub.ts";
import { print } from "./output.ts";
import { sendSigned } from "./send-signed.ts";

/** Sends a signed sample for the current checkout through the real listener. */
export async function trigger(sample: string, flags: Flags): Promise<void> {
  const deliveries = Object.hasOwn(SAMPLES, sample) ? SAMPLES[sample] : undefined;
  if (!deliveries)
    throw new ElError("bad_request", `There is no sample "${sample}". Choose ${Object.keys(SAMPLES).join(" or ")}.`);
  const hub = await openHub(flags);
  const listener = (await readHostRecord(hub))?.listeners.public;
  if (!listener) throw new ElError("no_host", "el is not running. Start a session, or `el serve` in another terminal.");
  if (listener.error) throw new ElError("no_host", `el is not listening: ${listener.error}.`);

  const { config, variables } = hub.settings;
  // The one in .env is accepted by whichever process is host.
  const secret = variables.secrets(SECRET).at(-1);
  const place = currentPlace(webHostOf(config.github.api_url));
  for (const delivery of deliveries(place)) {
    print(`${delivery[0]}: ${await sendSigned(localUrl(listener), await signSample(delivery, place, secret))}`);
  }
  print(`Sent for ${place.repo} on ${place.branch}. \`el events\` shows where it goes.`);
}

function currentPlace(defaultHost: string): SamplePlace {
  const dir = setValue(process.env.CLAUDE_PROJECT_DIR) ?? process.cwd();
  const { remotes, branch = "main" } = new Checkout(dir).scope();
  const { host = defaultHost, repo = "example/app" } = remotes[0] ?? {};
  return { host, repo, branch, sha: git(dir, "rev-parse", "--verify", "-q", "HEAD") ?? "0".repeat(40) };
}
