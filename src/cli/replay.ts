import type { Flags } from "../config/load.ts";
import { replay as deliverAgain } from "../delivery/replay.ts";
import { openHub } from "./open-hub.ts";
import { print } from "./output.ts";

export async function replay(id: string, flags: Flags): Promise<void> {
  const hub = await openHub(flags);
  for (const event of await deliverAgain(hub, id))
    print(`${event.id} ${event.state}: ${event.reason}`);
  await hub.signals.flush();
}
