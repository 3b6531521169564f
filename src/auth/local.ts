// Tells a caller on this machine from one that only seems so: through a tunnel, or in a browser.

const LOOPBACK_ADDRESS = /^(localhost|(::ffff:)?127\.\d+\.\d+\.\d+|::1)$/;
const LOOPBACK_HOST_HEADER = /^(localhost|127\.\d+\.\d+\.\d+|\[::1\])(:\d+)?$/i;
const PROXY_HEADERS = ["forwarded", "via", "cdn-loop", "x-real-ip", "true-client-ip"];
const PROXY_HEADER_PREFIXES = [
  "x-forwarded-",
  "x-original-",
  "cf-",
  "ngrok-",
  "x-hookdeck-",
  "tailscale-",
];

export function isLoopback(address: string | undefined): boolean {
  return address !== undefined && LOOPBACK_ADDRESS.test(address);
}

export function isProxied(headers: Record<string, string>): boolean {
  return Object.keys(headers).some(
    (name) =>
      PROXY_HEADERS.includes(name) || PROXY_HEADER_PREFIXES.some((each) => name.startsWith(each)),
  );
}

/** False for a page on another site, and for one that reached loopback by rebinding its name. */
function isOwnSite({ host, origin, "sec-fetch-site": site }: Record<string, string>): boolean {
  if (host === undefined || !LOOPBACK_HOST_HEADER.test(host)) return false;
  return origin === undefined ? site !== "cross-site" : origin === `http://${host}`;
}

/** Tunnels connect from loopback too, so the peer's address alone proves nothing. */
export function isLocal(headers: Record<string, string>, peer: string | undefined): boolean {
  return isLoopback(peer) && isOwnSite(headers) && !isProxied(headers);
}
