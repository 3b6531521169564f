// Which named agents have joined which channels. An agent stays a member while its session is away.
import type { Storage, Transaction } from "../../core/storage.ts";
import { DAY } from "../../core/time.ts";

/** How long after its session last attached an agent still gets its channels' messages. */
const MEMBERSHIP_MS = 7 * DAY;

export function setMemberships(tx: Transaction, agent: string, channels: string[]): void {
  for (const channel of tx.get<string[]>(`joined:${agent}`) ?? [])
    tx.delete(`member:${channel}\n${agent}`);
  tx.set(`joined:${agent}`, channels, MEMBERSHIP_MS);
  for (const channel of channels) tx.set(`member:${channel}\n${agent}`, agent, MEMBERSHIP_MS);
}

export function membersOf(storage: Storage, channel: string): string[] {
  return storage.list<string>(`member:${channel}\n`);
}
