// A browser keeps its login in the page's own storage and sends it as a bearer token. A cookie would go to every
// other port on this machine too.
import { randomBytes } from "node:crypto";
import { sameSecret, sha256 } from "../core/compare.ts";
import { ElError } from "../core/errors.ts";
import { DAY, MINUTE } from "../core/time.ts";
import { bearerToken } from "../core/webhook.ts";
import type { Hub } from "../delivery/hub.ts";
import type { Space } from "../store/entries.ts";

export const LOCAL_TOKEN = "EL_LOCAL_TOKEN";
const CODE_MS = 5 * MINUTE;
const LOGIN_MS = 30 * DAY;

const spaceOf = ({ store }: Hub): Space => store.entries.space("el:logins");
const keyOf = (sort: string, secret: string): string => `${sort}:${sha256(secret).toString("hex")}`;

function issue(hub: Hub, sort: string, ttlMs: number): string {
  const secret = randomBytes(32).toString("base64url");
  spaceOf(hub).set(keyOf(sort, secret), keyOf(sort, secret), ttlMs);
  return secret;
}

export function makeLoginCode(hub: Hub): Promise<string> {
  return hub.store.write(() => issue(hub, "code", CODE_MS));
}

export function logIn(hub: Hub, code: string): Promise<string> {
  const key = keyOf("code", code);
  const check = (): void => {
    if (!spaceOf(hub).get(key))
      throw new ElError(
        "unauthenticated",
        "That link has been used, or is over five minutes old. Run `el open` again.",
      );
  };
  // Before the commit too, so that guessing takes no lock.
  check();
  return hub.store.write(() => {
    check();
    spaceOf(hub).delete(key);
    return issue(hub, "login", LOGIN_MS);
  });
}

export function endLogins(hub: Hub): Promise<void> {
  return hub.change(() => {
    for (const key of spaceOf(hub).list<string>("")) spaceOf(hub).delete(key);
  });
}

export function localToken({ settings: { variables } }: Hub): string {
  if (!variables.inFile(LOCAL_TOKEN)) variables.makeSecret(LOCAL_TOKEN);
  return variables.inFile(LOCAL_TOKEN) ?? "";
}

/** A browser that logged in, or a program with the local token. */
export function callerOf(
  hub: Hub,
  headers: Record<string, string>,
): "owner" | "program" | undefined {
  const token = bearerToken(headers);
  if (!token) return undefined;
  if (spaceOf(hub).get(keyOf("login", token))) return "owner";
  return hub.settings.variables.secrets(LOCAL_TOKEN).some((secret) => sameSecret(token, secret))
    ? "program"
    : undefined;
}
