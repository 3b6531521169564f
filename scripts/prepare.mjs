// npm runs this after `npm ci`, before `npm pack`, and twice in its own clone when it installs from
// a git URL.
import { execFileSync } from "node:child_process";
import { existsSync, lstatSync, mkdirSync, readdirSync, realpathSync, rmSync } from "node:fs";
import { join } from "node:path";

const npm = (...args) =>
  execFileSync(process.execPath, [process.env.npm_execpath, ...args], { encoding: "utf8" });
const isGlobalClone =
  process.env.npm_config_global === "true" && /[\\/]git-clone\w+$/.test(process.cwd());

if (!isGlobalClone) {
  await import("./build.mjs");
} else if (process.env._PACOTE_NO_PREPARE_) {
  // The first run. npm meant to install the build tools here, but handed `--global` on to that
  // command.
  npm("ci", "--global=false", "--include=dev", "--ignore-scripts", "--no-audit");
  await import("./build.mjs");
  // It was made without SQLite's binary. The first session makes a full one.
  for (const file of readdirSync("dist")) if (file.endsWith(".cache")) rmSync(join("dist", file));
} else {
  // The second. That command left a link to this clone, which npm is about to delete, where the
  // package belongs. `bundleDependencies` makes npm unpack the dependencies only after this, so
  // that they do not go the same way.
  const installed = join(npm("root", "--global").trim(), "el-channel");
  if (
    existsSync(installed) &&
    lstatSync(installed).isSymbolicLink() &&
    realpathSync(installed) === process.cwd()
  ) {
    rmSync(installed);
    mkdirSync(installed);
  }
}
