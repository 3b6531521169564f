const LOOPBACK_HOST = /^(localhost|127\.\d+\.\d+\.\d+|\[::1\])(:\d+)?$/i;
const PROXY_HEADER =
  /^(forwarded|via|cdn-loop|x-real-ip|true-client-ip|x-forwarded-.*|x-original-.*|cf-.*|ngrok-.*|x-hookdeck-.*|tailscale-.*)$/;

export function isLoopback(address: string | undefined): boolean {
  return /^(localhost|(::ffff:)?127\.\d+\.\d+\.\d+|::1)$/.test(address ?? "");
}

export function isProxied(headers: Record<string, string>): boolean {
  return Object.keys(headers).some((name) => PROXY_HEADER.test(name));
}

/** False for a page on another site, and for one that reached loopback by rebinding its own name. */
export function isOwnSite({
  host = "",
  origin,
  "sec-fetch-site": site,
}: Record<string, string>): boolean {
  return (
    LOOPBACK_HOST.test(host) &&
    (origin === undefined ? site !== "cross-site" : origin === `http://${host}`)
  );
}

/** Tunnels connect from loopback too, so the peer's address alone proves nothing. */
export function isLocal(headers: Record<string, string>, peer: string | undefined): boolean {
  return isLoopback(peer) && isOwnSite(headers) && !isProxied(headers);
}
