import { type Ipc, openIpc } from "../../sources/ipc/context.ts";
import { checkOldDatabase } from "../../sources/ipc/import.ts";
import { openEl } from "../open-el.ts";
import type { IpcOptions } from "./subcommand.ts";

/** Runs `work` directly on this machine's database. Running sessions are told of any change. */
export async function withLocalIpc<T>(
  { config }: IpcOptions,
  work: (ipc: Ipc) => Promise<T> | T,
  { importing = false } = {},
): Promise<T> {
  const el = await openEl({ config });
  try {
    const ipc = openIpc(el.settings, el.sources.contextOf("ipc"));
    if (!importing) await checkOldDatabase(ipc.ctx.storage, ipc.oldDatabase);
    return await work(ipc);
  } finally {
    await el.close();
  }
}
