import { readUserFile } from "../../config/files.ts";
import { expandPath } from "../../config/home.ts";
import { ElError } from "../../core/errors.ts";
import { checkOldDatabase } from "../../sources/ipc/import.ts";
import { openIpc } from "../../sources/ipc/index.ts";
import { readPrivateKey, sign } from "../../sources/ipc/keys.ts";
import type { Ipc } from "../../sources/ipc/messages.ts";
import { type Action, LOCAL_AUDIENCE, makeProof, type Proof } from "../../sources/ipc/proof.ts";
import { openEl } from "../open-el.ts";

export interface Arguments {
  words: string[];
  flags: Record<string, string | undefined>;
}

/** The arguments do not fit the command. */
export class Usage extends Error {}

export function readKeyFile(path: string | undefined): string {
  if (!path) throw new Usage();
  const text = readUserFile(expandPath(path));
  if (text === undefined) throw new ElError("not_found", `the key file ${path} does not exist`);
  return text;
}

export function remoteUrl(url: string): URL {
  const parsed = URL.parse(url);
  if (!parsed || !/^https?:$/.test(parsed.protocol))
    throw new ElError("bad_request", "--url must start with http:// or https://");
  return parsed;
}

/** Undefined without --key. */
export function prove(
  { flags: { key, url } }: Arguments,
  agent: string,
  action: Action,
): Proof | undefined {
  if (!key) return undefined;
  const pair = readPrivateKey(readKeyFile(key), key);
  return makeProof(agent, url ? remoteUrl(url).origin : LOCAL_AUDIENCE, action, (text) =>
    sign(text, pair),
  );
}

/** Works on the database itself, and wakes whoever should hear of it. */
export async function locally<T>(
  { flags }: Arguments,
  work: (ipc: Ipc) => Promise<T> | T,
  { importing = false } = {},
): Promise<T> {
  const el = await openEl({ config: flags.config });
  try {
    const ipc = openIpc(el.settings, el.sources.contextOf("ipc"));
    if (!importing) await checkOldDatabase(ipc.ctx.storage, ipc.oldDatabase);
    return await work(ipc);
  } finally {
    await el.close();
  }
}
