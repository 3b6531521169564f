import type { Flags } from "../config/load.ts";
import { replay as deliverAgain } from "../pipeline/replay.ts";
import { openEl } from "./open-el.ts";
import { print } from "./output.ts";

export async function replay(id: string, flags: Flags): Promise<void> {
  const el = await openEl(flags);
  for (const event of await deliverAgain(el.store, el.eventLog.commit, id))
    print(`${event.id} ${event.state}: ${event.reason}`);
  await el.close();
}
