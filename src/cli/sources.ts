import type { CodeHost } from "../code-host/context.ts";
import type { Settings } from "../config/load.ts";
import type { Source } from "../core/source.ts";
import { github } from "../sources/github/index.ts";
import { ipc } from "../sources/ipc/index.ts";
import { watches } from "../sources/watches/index.ts";

type Factory = (settings: Settings, codeHosts: () => CodeHost[]) => Source;

const FACTORIES: Factory[] = [github, ipc, watches];

export function createSources(settings: Settings, codeHosts: () => CodeHost[]): Source[] {
  return FACTORIES.map((create) => create(settings, codeHosts));
}
