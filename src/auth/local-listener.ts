import { ElError } from "../core/errors.ts";
import { guard } from "./guard.ts";
import { isLocal } from "./local.ts";
import type { Logins } from "./logins.ts";

/**
 * What a route of the local listener asks of a caller, beside being on this machine:
 *
 * - `page`: nothing, and a link on another site may lead to it, since it holds nothing private;
 * - `open`: nothing;
 * - `token`: the local token or a console's login;
 * - `login`: a console's login.
 */
export type Access = "page" | "open" | "token" | "login";

export interface Caller {
  headers: Record<string, string>;
  /** The address that it connected from. */
  peer: string | undefined;
}

export interface LocalCredentials {
  logins: Pick<Logins, "isLoggedIn">;
  /** The accepted values of the local token. */
  tokens(): string[];
}

export function guardLocalListener(
  { headers, peer }: Caller,
  access: Access,
  { logins, tokens }: LocalCredentials,
): void {
  const { "sec-fetch-site": _site, ...withoutSite } = headers;
  const isLoggedIn = logins.isLoggedIn(headers);
  guard(
    { headers, local: isLocal(access === "page" ? withoutSite : headers, peer) },
    {
      keys: tokens(),
      localOnly: true,
      isOpenRoute: access === "page" || access === "open",
      isLoggedIn,
      needsKey: "Run `el open` to log in, or send the bearer token that `el open --token` prints.",
      notLocal:
        "This listener takes nothing from a proxy, another site or another machine. " +
        "Use its address on 127.0.0.1.",
    },
  );
  if (access === "login" && !isLoggedIn) {
    throw new ElError("forbidden", "Only a browser that `el open` logged in may do this.");
  }
}
