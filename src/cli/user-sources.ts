import { createRequire, register } from "node:module";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { expandPath } from "../config/home.ts";
import { distDir } from "../config/installation.ts";
import type { Settings } from "../config/load.ts";
import { messageOf } from "../core/errors.ts";
import { oneLine } from "../core/safe-text.ts";
import type { Source } from "../core/source.ts";
import { SECOND, unlessAborted } from "../core/time.ts";
import { CORE_TOOLS } from "../mcp/tools.ts";
import { importFile } from "./import-file.ts";

const LOAD_MS = 5 * SECOND;
let isLent = false;

/** A module beside the config has no node_modules, and a global package is not found from there. It gets this el's. */
function lendLibrary(path: string): void {
  try {
    if (!isLent) createRequire(path).resolve("el-channel");
  } catch {
    const url = JSON.stringify(pathToFileURL(join(distDir(), "library/index.js")).href);
    register(
      `data:text/javascript,${encodeURIComponent(`export const resolve = (name, context, next) => next(name === "el-channel" ? ${url} : name, context);`)}`,
    );
    isLent = true;
  }
}

async function load(path: string): Promise<Source[]> {
  lendLibrary(path);
  const limit = new AbortController();
  const timer = setTimeout(() => limit.abort(new Error("it took over 5 s to load")), LOAD_MS);
  const module = await unlessAborted(importFile(pathToFileURL(path).href), limit.signal).finally(
    () => clearTimeout(timer),
  );
  return [module.default].flat();
}

function check(source: Source | undefined, others: Source[]): Source {
  if (typeof source?.name !== "string" || !/^[a-z][\w-]{0,39}$/i.test(source.name)) {
    throw new Error("its default export must be a source, with a name of letters, digits, - and _");
  }
  if (source.name === "el" || others.some(({ name }) => name === source.name))
    throw new Error(`the name ${source.name} is taken`);
  const taken = [...CORE_TOOLS, ...others.flatMap(({ tools = [] }) => tools)].map(
    ({ name }) => name,
  );
  for (const { name, input } of source.tools ?? []) {
    if (taken.includes(name)) throw new Error(`the tool name ${name} is taken`);
    if (!input?.shape) throw new Error(`the input of its tool ${name} must be a z.object`);
  }
  for (const { method, path, handle } of source.routes ?? []) {
    if (typeof method !== "string" || !path?.startsWith("/") || typeof handle !== "function")
      throw new Error("each route needs a method, a path that starts with /, and handle");
  }
  return source;
}

/** One that does not load is left out, with a warning that `status` and `el doctor` show. */
export async function loadOwnSources(
  { config, file, home, warnings }: Settings,
  given: Source[],
  builtIn: Source[],
): Promise<Source[]> {
  const own: Source[] = [];
  const paths = config.sources.map((path) => expandPath(path, dirname(file ?? home.config)));
  for (const each of [...given, ...paths]) {
    try {
      for (const source of typeof each === "string" ? await load(each) : [each])
        own.push(check(source, [...builtIn, ...own]));
    } catch (error) {
      warnings.push(
        `The source ${typeof each === "string" ? each : each?.name} is not running: ${oneLine(messageOf(error), 400)}.`,
      );
    }
  }
  return own;
}
