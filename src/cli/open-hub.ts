import { setMaxListeners } from "node:events";
import { ensureHome } from "../config/home.ts";
import { type Flags, loadSettings } from "../config/load.ts";
import { createLogger } from "../config/logger.ts";
import { Hub } from "../delivery/hub.ts";
import { openStore } from "../store/store.ts";
import { codeHostsOf } from "./code-hosts.ts";
import { createSources } from "./sources.ts";

/** Wires the settings, the store and the sources together. */
export async function openHub(flags: Flags, signal: AbortSignal = new AbortController().signal): Promise<Hub> {
  setMaxListeners(0, signal);
  const settings = await loadSettings(process.env, flags);
  ensureHome(settings.home);
  const log = createLogger(settings.home.log, (text) => settings.variables.mask(text));
  for (const warning of settings.warnings) process.stderr.write(`el: ${warning}\n`);
  const store = await openStore(settings.home.database);
  const hub: Hub = new Hub({ settings, store, sources: createSources(settings, () => codeHostsOf(hub)), log, signal });
  return hub;
}
