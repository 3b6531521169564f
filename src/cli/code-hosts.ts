import type { CodeHost, CodeHostSource } from "../code-host/context.ts";
import type { Hub } from "../delivery/hub.ts";

export function codeHostsOf(hub: Hub): CodeHost[] {
  return [...hub.sources.values()].flatMap(({ source, ctx }) => (source as Partial<CodeHostSource>).open?.(ctx) ?? []);
}

/** The code host that an address belongs to, or else the first, which then says what it takes. */
export function codeHostAt(hub: Hub, url: string): CodeHost {
  const all = codeHostsOf(hub);
  return all.find(({ service }) => service.host === URL.parse(url)?.hostname) ?? (all[0] as CodeHost);
}
