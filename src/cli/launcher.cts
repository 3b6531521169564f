#!/usr/bin/env node
// The `el` command. It runs the bundle from V8's code cache, which spares each start the compiling.
// Node 20 has no such cache of its own.
const { readFileSync, renameSync, writeFileSync }: typeof import("node:fs") = require("node:fs");
const { Script }: typeof import("node:vm") = require("node:vm");

const filename = `${__dirname}/command.js`;
const cachePath = `${__dirname}/command-${process.versions.v8}-${process.arch}.cache`;

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    // With no cache, or in a folder that cannot be written, el only starts more slowly.
    return undefined;
  }
}

const cachedData = attempt(() => readFileSync(cachePath));
const script = new Script(readFileSync(filename, "latin1"), { filename, cachedData });
// A session, since what it has compiled by its end is what the next one needs.
if (
  (!cachedData || script.cachedDataRejected) &&
  process.argv.length === 2 &&
  !require("node:tty").isatty(0)
) {
  process.on("exit", () =>
    attempt(() => {
      writeFileSync(`${cachePath}.${process.pid}`, script.createCachedData(), { flush: true });
      renameSync(`${cachePath}.${process.pid}`, cachePath);
    }),
  );
}
Object.assign(globalThis, { elImport: (url: string) => import(url) });
script.runInThisContext()(require, require("node:url").pathToFileURL(filename).href);
