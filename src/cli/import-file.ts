import type { Source } from "../core/source.ts";

type Import = (url: string) => Promise<{ default: Source | Source[] }>;

/**
 * Code that comes from V8's cache cannot `import()` by itself, so the command's launcher lends its
 * own.
 */
export const importFile: Import =
  (globalThis as { elImport?: Import }).elImport ?? ((url) => import(url));
