import type { Settings } from "../config/load.ts";
import type { Source } from "../core/source.ts";
import { github } from "../sources/github/index.ts";
import { ipc } from "../sources/ipc/index.ts";

const FACTORIES: ((settings: Settings) => Source)[] = [github, ipc];

export function createSources(settings: Settings): Source[] {
  return FACTORIES.map((create) => create(settings));
}
