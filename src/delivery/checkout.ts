import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { fileStamp } from "../config/files.ts";
import type { Scope } from "../core/session.ts";
import { SECOND } from "../core/time.ts";
import { parseRemote } from "./remote.ts";

export type GitScope = Omit<Scope, "channels">;

/** Runs git in a folder. Undefined stands for any failure: no git, no repository, no such ref. */
export function git(dir: string, ...args: string[]): string | undefined {
  // GIT_DIR and its like are the asking process's own, and would answer for the wrong checkout.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([key]) => !/^GIT_(?!CONFIG)/.test(key)),
  );
  try {
    const options = {
      env,
      timeout: 2 * SECOND,
      maxBuffer: 64 * 1024 * 1024,
      encoding: "utf8",
    } as const;
    return execFileSync("git", ["-C", dir, ...args], {
      ...options,
      stdio: ["ignore", "pipe", "ignore"],
    }).trim();
  } catch {
    return undefined;
  }
}

function read(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8").trim();
  } catch {
    return undefined;
  }
}

interface GitDirs {
  /** This worktree's own: it has HEAD. */
  own: string;
  /** Shared by all worktrees: it has the config and the refs. */
  common: string;
}

/**
 * A working folder as git sees it now. Every event asks, so git itself is run only when the files that hold the
 * answer have changed.
 */
export class Checkout {
  readonly #dir: string;
  readonly #answers = new Map<string, { stamp: string; value: unknown; until: number }>();

  constructor(dir: string) {
    this.#dir = dir;
  }

  dirs(): GitDirs | undefined {
    for (let dir = this.#dir; ; dir = dirname(dir)) {
      const dotGit = join(dir, ".git");
      if (existsSync(dotGit)) {
        if (statSync(dotGit, { throwIfNoEntry: false })?.isDirectory())
          return { own: dotGit, common: dotGit };
        const own = resolve(dir, read(dotGit)?.replace(/^gitdir:\s*/, "") ?? ".git");
        return { own, common: resolve(own, read(join(own, "commondir")) ?? ".") };
      }
      if (dir === dirname(dir)) return undefined;
    }
  }

  scope(): GitScope {
    const dirs = this.dirs();
    if (!dirs) return { remotes: [] };
    const config = join(dirs.common, "config");
    const remotes = this.#remember("remotes", [config], () => {
      // `remote -v` has already applied the user's `insteadOf` rules.
      const lines = git(this.#dir, "remote", "-v")?.split("\n");
      return (
        lines &&
        [...new Set(lines.map((line) => line.split(/\s/)[1] ?? ""))].flatMap(
          (url) => parseRemote(url) ?? [],
        )
      );
    });
    const files = [join(dirs.own, "HEAD"), join(dirs.own, "reftable/tables.list"), config];
    // Without an answer it must not pass for a catch-all, which would get other repositories' events.
    return {
      remotes: remotes ?? [{ host: "", repo: "(git gave no answer)" }],
      ...this.#remember("head", files, () => this.#head(dirs)),
    };
  }

  hasBranch(branch: string): boolean {
    const dirs = this.dirs();
    if (!dirs || branch.includes("..")) return false;
    if (read(join(dirs.common, "refs/heads", branch)) !== undefined) return true;
    const pack = join(dirs.common, "packed-refs");
    const table = join(dirs.common, "reftable/tables.list");
    const packed = this.#remember("branches", [pack, table], () => {
      const refs = existsSync(table) ? git(this.#dir, "for-each-ref", "refs/heads") : read(pack);
      return new Set(refs?.match(/(?<=\srefs\/heads\/).+/g));
    });
    return packed?.has(branch) === true;
  }

  #head({ own }: GitDirs): Omit<GitScope, "remotes"> | undefined {
    // A rebase detaches the head, but the session still works on that branch.
    const ref =
      git(this.#dir, "symbolic-ref", "-q", "HEAD") ??
      read(join(own, "rebase-merge/head-name")) ??
      read(join(own, "rebase-apply/head-name"));
    if (!ref?.startsWith("refs/heads/")) {
      const [sha, name] =
        git(this.#dir, "rev-parse", "HEAD", "--symbolic-full-name", "HEAD")?.split("\n") ?? [];
      return name === "HEAD" ? { sha } : undefined;
    }
    const branch = ref.slice("refs/heads/".length);
    const tracked = git(this.#dir, "config", `branch.${branch}.merge`) ?? ref;
    const pr = /^refs\/(?:pull|merge-requests)\/(\d+)\/head$/.exec(tracked)?.[1];
    return {
      branch,
      pr,
      tracks: tracked === ref ? undefined : /^refs\/heads\/(.+)/.exec(tracked)?.[1],
    };
  }

  /** When `ask` has no answer the last one stands, and it is asked again shortly. */
  #remember<T>(question: string, files: string[], ask: () => T | undefined): T | undefined {
    const stamp = files.map(fileStamp).join();
    const known = this.#answers.get(question);
    if (known?.stamp === stamp && performance.now() < known.until) return known.value as T;
    const answer = ask();
    const value = answer ?? (known?.value as T | undefined);
    this.#answers.set(question, {
      stamp,
      value,
      until: answer ? Infinity : performance.now() + 5 * SECOND,
    });
    return value;
  }
}
