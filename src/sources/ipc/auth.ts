// Who may come in, on each of the two listeners.
import { hostname, networkInterfaces } from "node:os";
import { guard } from "../../auth/guard.ts";
import { isLoopback, isProxied } from "../../auth/local.ts";
import { hasKey } from "../../auth/token.ts";
import { ElError } from "../../core/errors.ts";
import type { Incoming } from "../../core/request.ts";
import type { Ipc } from "./messages.ts";
import {
  type Action,
  checkFresh,
  checkProof,
  type Proof,
  readProofHeaders,
  spendNonce,
} from "./proof.ts";

export const API_KEY = "IPC_API_KEY";

export interface IpcRequest extends Ipc {
  request: Incoming;
  /** It came to the public listener, and not to `IPC_PORT`. */
  isPublic: boolean;
  hasKey: boolean;
  /** Fresh and meant for this server. Whose it is has yet to be checked. */
  proof?: Proof;
}

export function authenticate(ipc: Ipc, request: Incoming, isPublic: boolean): IpcRequest {
  const keys = ipc.ctx.secrets(API_KEY);
  if (!isPublic) {
    const notLocal = `without ${API_KEY}, this port takes nothing from a proxy, a web page or another machine`;
    // With a key set, el-ipc answers 401 wherever the caller is.
    guard(request, {
      keys,
      needsKey: "unauthorized",
      notLocal: keys.length > 0 ? undefined : notLocal,
    });
  }
  const proof = readProofHeaders(request.headers);
  if (proof) {
    checkFresh(proof, ipc.ctx.now());
    if (!isOwnAddress(ipc, request, proof.audience)) {
      throw new ElError(
        "forbidden",
        "the signature's audience is not this server. If it is, set IPC_AGENT_URL or public_url to that address",
      );
    }
  }
  return { ...ipc, request, isPublic, hasKey: hasKey(request.headers, keys), proof };
}

/** The Host header alone is no evidence: whoever replays a request chooses it. */
function isOwnAddress(
  { config, ctx }: Ipc,
  { headers, local }: Incoming,
  audience: string,
): boolean {
  if ([config.ipc.url, ctx.publicUrl()].some((url) => url && new URL(url).origin === audience))
    return true;
  if (audience !== `http://${headers.host}` || isProxied(headers)) return false;
  const host = URL.parse(audience)?.hostname.replace(/^\[|\]$/g, "") ?? "";
  if (isLoopback(host)) return local;
  return (
    host === hostname().toLowerCase() ||
    Object.values(networkInterfaces())
      .flat()
      .some((each) => each?.address === host)
  );
}

export function missingCredentials(): ElError {
  return new ElError(
    "unauthenticated",
    `unauthorized: sign the request with a registered key, or send ${API_KEY} as a bearer token`,
  );
}

/** The agent that signed a request, if one did. The public listener takes none that has neither signature nor key. */
export async function verifySigner(
  { ctx, proof, isPublic, hasKey }: IpcRequest,
  action: Action,
): Promise<string | undefined> {
  if (!proof) {
    if (isPublic && !hasKey) throw missingCredentials();
    return undefined;
  }
  checkProof(ctx.storage, proof, action);
  await ctx.update((tx) => spendNonce(tx, proof));
  return proof.agent;
}
