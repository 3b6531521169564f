import type { CodeHost, CodeHostSource } from "../code-host/context.ts";
import type { Hub } from "../delivery/hub.ts";

export function codeHostsOf(hub: Hub): CodeHost[] {
  return [...hub.sources.values()].flatMap(
    ({ source, ctx }) => (source as Partial<CodeHostSource>).open?.(ctx) ?? [],
  );
}
