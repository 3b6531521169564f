import { readUserFile } from "../../config/files.ts";
import { expandPath } from "../../config/home.ts";
import { ElError } from "../../core/errors.ts";
import { readPrivateKey, sign } from "../../sources/ipc/keys.ts";
import { type Action, LOCAL_AUDIENCE, makeProof, type Proof } from "../../sources/ipc/proof.ts";
import { type IpcOptions, UsageError } from "./subcommand.ts";

export function readKeyFile(path: string | undefined): string {
  if (!path) throw new UsageError();
  const text = readUserFile(expandPath(path));
  if (text === undefined) throw new ElError("not_found", `the key file ${path} does not exist`);
  return text;
}

export function parseRemoteUrl(url: string): URL {
  const parsed = URL.parse(url);
  if (!parsed || !/^https?:$/.test(parsed.protocol))
    throw new ElError("bad_request", "--url must start with http:// or https://");
  return parsed;
}

/** Signs an action with --key, for the el at --url or else this one. Undefined without --key. */
export function signAction(
  { key, url }: IpcOptions,
  agent: string,
  action: Action,
): Proof | undefined {
  if (!key) return undefined;
  const pair = readPrivateKey(readKeyFile(key), key);
  const audience = url ? parseRemoteUrl(url).origin : LOCAL_AUDIENCE;
  return makeProof(agent, audience, action, (text) => sign(text, pair));
}
