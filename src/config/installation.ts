import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** The built files, wherever in the package this module has been bundled. */
export function distDir(): string {
  let dir = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(dir, "dist/el.js")) && dir !== dirname(dir)) dir = dirname(dir);
  return join(dir, "dist");
}

/** The `el` command of this installation, also when el runs as a library. */
export function commandPath(): string {
  return join(distDir(), "el.js");
}
