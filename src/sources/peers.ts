import type { CodeHost } from "../code-host/context.ts";
import type { Source, SourceContext } from "../core/source.ts";
import type { Outbox } from "../delivery/outbox.ts";

/** How a built-in source reaches the others, none of which it imports. Ask only once el is running. */
export interface Peers {
  codeHosts(): CodeHost[];
  sources(): { source: Source; ctx: SourceContext }[];
  outbox(): Outbox;
}
