import { isOnHost } from "../code-host/targets.ts";
import { writeEnvFile } from "../config/env-file.ts";
import type { Flags } from "../config/load.ts";
import { ElError } from "../core/errors.ts";
import { Checkout } from "../delivery/checkout.ts";
import type { Hub } from "../delivery/hub.ts";
import { parseRemote } from "../delivery/remote.ts";
import type { GitHub } from "../sources/github/context.ts";
import * as hooks from "../sources/github/hooks/manage.ts";
import { PREVIOUS_SECRET, SECRET } from "../sources/github/webhook.ts";
import { codeHostsOf } from "./code-hosts.ts";
import { openHub } from "./open-hub.ts";
import { print } from "./output.ts";

async function open(flags: Flags): Promise<{ hub: Hub; gh: GitHub }> {
  const hub = await openHub(flags);
  return { hub, gh: codeHostsOf(hub).find(({ service }) => service.name === "GitHub") as GitHub };
}

function chooseRepo({ api }: GitHub, given: string | undefined): string {
  const remotes = new Checkout(process.cwd())
    .scope()
    .remotes.filter((remote) => isOnHost(remote, api.host));
  const repos = given
    ? [parseRemote(given)?.repo ?? given]
    : [...new Set(remotes.map(({ repo }) => repo))];
  const [repo = ""] = repos;
  if (repos.length === 1 && /^[\w.-]+\/[\w.-]+$/.test(repo)) return repo;
  const choices = repos.length > 1 ? `This checkout has several: ${repos.join(", ")}.` : "";
  throw new ElError("bad_request", `Name the repository as owner/name. ${choices}`.trim());
}

export async function connect(given: string | undefined, flags: Flags): Promise<void> {
  const { hub, gh } = await open(flags);
  const { variables, home } = hub.settings;
  const repo = chooseRepo(gh, given);
  if (!variables.inFile(SECRET)) {
    variables.makeSecret(SECRET);
    print(`Made a webhook secret in ${home.envFile}.`);
  }
  const { id, url } = await hooks.connect(gh, repo);
  print(
    `Webhook ${id} on ${repo} points at ${url}.\nel keeps it up to date. \`el events\` shows GitHub's ping when it arrives.`,
  );
  await hub.change(() => undefined);
  await hub.signals.flush();
}

export async function disconnect(given: string | undefined, flags: Flags): Promise<void> {
  const { gh } = await open(flags);
  const { id, repo } = await hooks.disconnect(gh, chooseRepo(gh, given));
  print(`Removed webhook ${id} from ${repo}.`);
}

export async function rotate(options: Flags & { finish?: boolean }): Promise<void> {
  const { hub, gh } = await open(options);
  const { variables, home } = hub.settings;
  if (!options.finish) {
    if (variables.inFile(PREVIOUS_SECRET))
      throw new ElError(
        "conflict",
        "A rotation is under way. End it with `el github rotate --finish`.",
      );
    const old = variables.inFile(SECRET);
    if (old) writeEnvFile(home.envFile, { [PREVIOUS_SECRET]: old });
    variables.makeSecret(SECRET);
    print(`Made a new ${SECRET} in ${home.envFile}. The old one stays valid.`);
  }
  for (const hook of hooks.ownHooks(gh).filter((each) => hooks.isOutdated(gh, each))) {
    await hooks.refresh(gh, hook);
    print(`Gave it to the webhook on ${hook.repo}.`);
  }
  if (!options.finish)
    return print(
      "Give it to any webhook that you made by hand, then run `el github rotate --finish`.",
    );
  writeEnvFile(home.envFile, { [PREVIOUS_SECRET]: undefined });
  print("The previous secret is no longer accepted.");
}
