import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { distDir } from "../config/installation.ts";

/** By path. They hold nothing private, and so need no login. */
export const ASSETS = { "/app.js": "text/javascript", "/app.css": "text/css" } as const;

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "connect-src 'self'",
  "img-src data:",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join("; ");

export async function asset(path: keyof typeof ASSETS | "/index.html"): Promise<Response> {
  const headers = {
    "content-type": `${path === "/index.html" ? "text/html" : ASSETS[path]}; charset=utf-8`,
    "content-security-policy": POLICY,
    "x-content-type-options": "nosniff",
    "referrer-policy": "no-referrer",
    "cache-control": "no-cache",
  };
  return new Response(await readFile(join(distDir(), "console", path)), { headers });
}
