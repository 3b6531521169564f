import type { SharedSettings } from "../core/session.ts";
import type { Hub } from "./hub.ts";
import { HOST, isAlive, isRunning } from "./signals.ts";

export interface ListenerRecord {
  host: string;
  port: number;
  /** Why it is not listening. */
  error?: string;
}

export interface TunnelRecord {
  program: "cloudflared" | "ngrok";
  url?: string;
  error?: string;
}

/** What the host tells other processes about itself. */
export interface HostRecord {
  pid: number;
  startedAt: number;
  agreement: SharedSettings;
  listeners: Record<string, ListenerRecord>;
  tunnel?: TunnelRecord;
}

export function saveHostRecord(hub: Hub, record: HostRecord): Promise<void> {
  return hub.change(() => hub.store.entries.space("el:host").set("record", record));
}

/** Ports and tunnels die with their host, so what a dead one left is worth nothing. */
function liveRecord({ store }: Hub): HostRecord | undefined {
  const record = store.entries.space("el:host").get<HostRecord>("record");
  return record && isRunning(record.pid) ? record : undefined;
}

export function publicUrl(hub: Hub): string | undefined {
  return (hub.settings.config.public_url ?? liveRecord(hub)?.tunnel?.url)?.replace(/\/+$/, "");
}

export function boundUrl(hub: Hub): string | undefined {
  const listener = liveRecord(hub)?.listeners.public;
  return listener && !listener.error ? localUrl(listener) : undefined;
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
