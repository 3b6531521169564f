import type { Agreement } from "../core/session.ts";
import type { Hub } from "../delivery/hub.ts";
import { HOST, isAlive } from "../delivery/signals.ts";

export interface ListenerRecord {
  host: string;
  port: number;
  /** Why it is not listening. */
  error?: string;
}

/** What the host tells other processes about itself. */
export interface HostRecord {
  pid: number;
  startedAt: number;
  agreement: Agreement;
  listeners: Record<string, ListenerRecord>;
}

export function saveHostRecord({ store }: Hub, record: HostRecord): Promise<void> {
  return store.write(() => store.entries.space("el:host").set("record", record));
}

/** The running host's record, or undefined if no host runs. */
export async function readHostRecord({ store, settings }: Hub): Promise<HostRecord | undefined> {
  if (!(await isAlive(settings.home.run, HOST))) return undefined;
  return store.entries.space("el:host").get<HostRecord>("record");
}

/** Where a program on this machine reaches a listener. */
export function localUrl({ host, port }: ListenerRecord): string {
  const address = host === "0.0.0.0" || host === "::" ? "127.0.0.1" : host;
  return `http://${address.includes(":") ? `[${address}]` : address}:${port}`;
}
