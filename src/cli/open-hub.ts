import { setMaxListeners } from "node:events";
import { ensureHome } from "../config/home.ts";
import { type Flags, loadSettings } from "../config/load.ts";
import { createLogger } from "../config/logger.ts";
import type { Source } from "../core/source.ts";
import { type Fetch, Hub } from "../delivery/hub.ts";
import { outboxOf } from "../delivery/outbox.ts";
import { ENCRYPTION_SECRET } from "../store/encryption.ts";
import { openStore } from "../store/store.ts";
import { codeHostsOf } from "./code-hosts.ts";
import { createSources } from "./sources.ts";

export interface HubOptions extends Flags {
  /** Beside the built-in ones and those that the config names. */
  sources?: Source[];
  env?: NodeJS.ProcessEnv;
}

/** Wires the settings, the store and the sources together. */
export async function openHub(
  options: HubOptions,
  signal: AbortSignal = new AbortController().signal,
): Promise<Hub> {
  setMaxListeners(0, signal);
  const { sources: given = [], env = process.env } = options;
  const settings = await loadSettings(env, options);
  ensureHome(settings.home);
  const log = createLogger(settings.home.log, (text) => settings.variables.mask(text));
  const builtIn = createSources(settings, {
    codeHosts: () => codeHostsOf(hub),
    sources: () => [...hub.sources.values()],
    outbox: () => outboxOf(hub),
  });
  const hasOwn = given.length + settings.config.sources.length > 0;
  const own = hasOwn
    ? await (await import("./user-sources.ts")).loadOwnSources(settings, given, builtIn)
    : [];
  for (const warning of settings.warnings) process.stderr.write(`el: ${warning}\n`);
  const store = await openStore(
    settings.home.database,
    settings.variables.secrets(ENCRYPTION_SECRET)[0],
  );
  const local = async (): Promise<{ fetch: Fetch }> =>
    (await import("../console/app.ts")).createLocalApp(hub);
  const hub: Hub = new Hub({
    settings,
    store,
    sources: [...builtIn, ...own],
    guests: own.map(({ name }) => name),
    local,
    log,
    signal,
  });
  return hub;
}
