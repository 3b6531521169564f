import { type Dirent, type Stats, statSync } from "node:fs";
import { readdir, readFile, stat } from "node:fs/promises";
import { codeOf } from "../core/errors.ts";

type Stamp = (stats: Stats | undefined) => string;

const byContent: Stamp = (stats) => `${stats?.ino}:${stats?.size}:${stats?.ctimeMs}`;
const byIdentity: Stamp = (stats) => `${stats?.ino}`;

function undefinedIfAbsent(error: unknown): undefined {
  if (["ENOENT", "ENOTDIR"].includes(codeOf(error) ?? "")) return undefined;
  throw error;
}

/** Reads files, and can tell later, for the price of a `stat` each, whether any has changed. */
export class TrackedFiles {
  readonly #tracked: { path: string; stamp: Stamp; value: string }[] = [];

  /** Only its coming, going or replacement counts as a change. */
  find(path: string): Promise<Stats | undefined> {
    return this.#track(path, byIdentity);
  }

  /** A text that differs whenever the file does. */
  async stamp(path: string): Promise<string> {
    return byContent(await this.#track(path, byContent));
  }

  async read(path: string): Promise<string | undefined> {
    if (!(await this.#track(path, byContent))) return undefined;
    return readFile(path, "utf8").then((text) => text.trim(), undefinedIfAbsent);
  }

  async list(dir: string): Promise<Dirent[]> {
    await this.#track(dir, byContent);
    return (await readdir(dir, { withFileTypes: true }).catch(undefinedIfAbsent)) ?? [];
  }

  hasChanged(): boolean {
    try {
      return this.#tracked.some(
        ({ path, stamp, value }) => stamp(statSync(path, { throwIfNoEntry: false })) !== value,
      );
    } catch {
      // The next reading finds out what is wrong.
      return true;
    }
  }

  /** Stamped before it is read, so that a change in between shows as one. */
  async #track(path: string, stamp: Stamp): Promise<Stats | undefined> {
    const stats = await stat(path).catch(undefinedIfAbsent);
    this.#tracked.push({ path, stamp, value: stamp(stats) });
    return stats;
  }
}
