import type { Source } from "../core/source.ts";
import type { SourceContext } from "../core/source-context.ts";
import { Admission } from "../pipeline/admit.ts";
import { type ContextParts, createContext } from "./context.ts";

/** A source with what it may use. */
export interface MountedSource<S extends Source = Source> {
  source: S;
  ctx: SourceContext;
  admission: Admission;
}

export function mount<S extends Source>(parts: ContextParts, source: S): MountedSource<S> {
  const { config, variables } = parts.settings;
  const admission = new Admission(parts.store, {
    source: source.name,
    mask: (text) => variables.mask(text),
    hasRelay: config.relay.url !== undefined,
  });
  return { source, admission, ctx: createContext(parts, source.name, admission) };
}
