import type { Settings } from "../config/load.ts";
import type { Source } from "../core/source.ts";
import { github } from "../sources/github/index.ts";

const FACTORIES: ((settings: Settings) => Source)[] = [github];

export function createSources(settings: Settings): Source[] {
  return FACTORIES.map((create) => create(settings));
}
