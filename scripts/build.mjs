// Bundles the command and the library. Each dynamic import becomes a chunk, so a session loads only what it uses.
import { execFileSync } from "node:child_process";
import { chmodSync, readdirSync, rmSync } from "node:fs";
import { build } from "esbuild";

const shared = {
  chunkNames: "chunks/[name]-[hash]",
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  // One has a native binary and the other starts workers from its own files.
  external: ["better-sqlite3", "pino"],
  // Bundled CommonJS packages still call `require` for Node's own modules.
  banner: {
    js: 'import { createRequire as requireFrom } from "node:module"; const require = requireFrom(import.meta.url);',
  },
  logLevel: "warning",
};

rmSync("dist", { recursive: true, force: true });
await Promise.all([
  build({ ...shared, entryPoints: { el: "src/cli/main.ts" }, outdir: "dist" }),
  build({ ...shared, entryPoints: ["src/index.ts"], outdir: "dist/library", external: [...shared.external, "zod"] }),
  build({
    entryPoints: ["src/console/web/app.tsx", "src/console/web/app.css", "src/console/web/index.html"],
    outdir: "dist/console",
    loader: { ".html": "copy" },
    bundle: true,
    minify: true,
    target: ["chrome120", "firefox120", "safari17"],
    logLevel: "warning",
  }),
]);
chmodSync("dist/el.js", 0o755);

const emit = [
  "--noEmit",
  "false",
  "--declaration",
  "--emitDeclarationOnly",
  "--noCheck",
  "--rootDir",
  "src",
  "--outDir",
  "dist/types",
];
execFileSync("node_modules/.bin/tsc", emit, { stdio: "inherit" });
// The library's types name nothing outside these.
for (const entry of readdirSync("dist/types")) {
  if (!["index.d.ts", "core", "library"].includes(entry)) rmSync(`dist/types/${entry}`, { recursive: true });
}
