import { createRequire, register } from "node:module";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { CODE_HOST_TOOLS } from "../code-host/tools.ts";
import { expandPath } from "../config/home.ts";
import { distDir } from "../config/installation.ts";
import type { Settings } from "../config/load.ts";
import { unlessAborted } from "../core/abort.ts";
import { messageOf } from "../core/errors.ts";
import type { Route } from "../core/route.ts";
import { oneLine } from "../core/safe-text.ts";
import type { Source } from "../core/source.ts";
import { SECOND } from "../core/time.ts";
import { CORE_TOOLS } from "../mcp/tools/index.ts";
import { findRoute } from "../runtime/route-matching.ts";
import { importFile } from "./import-file.ts";

const LOAD_MS = 5 * SECOND;
let isLibraryResolvable = false;

/** One that does not load is left out, with a warning that `status` and `el doctor` show. */
export async function loadUserSources(
  { config, file, home, warnings }: Settings,
  given: Source[],
  builtIn: Source[],
): Promise<Source[]> {
  const loaded: Source[] = [];
  const paths = config.sources.map((path) => expandPath(path, dirname(file ?? home.config)));
  for (const each of [...given, ...paths]) {
    try {
      for (const source of typeof each === "string" ? await importSources(each) : [each]) {
        checkSource(source, [...builtIn, ...loaded]);
        loaded.push(source);
      }
    } catch (error) {
      const name = typeof each === "string" ? each : each?.name;
      warnings.push(`The source ${name} is not running: ${oneLine(messageOf(error), 400)}.`);
    }
  }
  return loaded;
}

async function importSources(path: string): Promise<Source[]> {
  makeLibraryResolvable(path);
  const limit = new AbortController();
  const timer = setTimeout(() => limit.abort(new Error("it took over 5 s to load")), LOAD_MS);
  try {
    return [
      (await unlessAborted(importFile(pathToFileURL(path).href), limit.signal)).default,
    ].flat();
  } finally {
    clearTimeout(timer);
  }
}

/** A module beside the config has no node_modules, so its `el-channel` is this installation's. */
function makeLibraryResolvable(path: string): void {
  try {
    if (!isLibraryResolvable) createRequire(path).resolve("el-channel");
  } catch {
    const library = JSON.stringify(pathToFileURL(join(distDir(), "library/index.js")).href);
    const resolver = `export const resolve = (name, context, next) =>
      next(name === "el-channel" ? ${library} : name, context);`;
    register(`data:text/javascript,${encodeURIComponent(resolver)}`);
    isLibraryResolvable = true;
  }
}

function checkSource(source: Source | undefined, others: Source[]): void {
  if (typeof source?.name !== "string" || !/^[a-z][\w-]{0,39}$/i.test(source.name)) {
    throw new Error("its default export must be a source, with a name of letters, digits, - and _");
  }
  if (source.name === "el" || others.some(({ name }) => name === source.name)) {
    throw new Error(`the name ${source.name} is taken`);
  }
  const otherTools = [
    ...CORE_TOOLS,
    ...CODE_HOST_TOOLS,
    ...others.flatMap(({ tools = [] }) => tools),
  ];
  for (const { name, input } of source.tools ?? []) {
    if (otherTools.some((tool) => tool.name === name))
      throw new Error(`the tool name ${name} is taken`);
    if (!input?.shape) throw new Error(`the input of its tool ${name} must be a z.object`);
  }
  for (const route of [...(source.routes ?? []), ...(source.localRoutes ?? [])]) checkRoute(route);
}

function checkRoute(route: Route): void {
  const { method, path, handle } = route;
  if (typeof method !== "string" || !path?.startsWith("/") || typeof handle !== "function") {
    throw new Error("each route needs a method, a path that starts with /, and handle");
  }
  // The host matches every unknown request against it, so a pattern that throws must not get there.
  findRoute([route], method, path);
}
