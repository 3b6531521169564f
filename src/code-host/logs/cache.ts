import { type FileHandle, open, unlink } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { codeOf, ElError } from "../../core/errors.ts";
import { newId } from "../../core/ids.ts";
import { sleep } from "../../core/time.ts";
import type { CodeHost, JobLogs } from "../context.ts";
import type { Job } from "../model.ts";

const MAX_LOGS = 32;
const MAX_BYTES = 512 * 1024 * 1024;
const CHUNK = 256 * 1024;
/** A job's delivery can come before its log has been stored. */
const RETRY_AFTER_MS = [300, 900];

/**
 * The logs that this process has fetched. Each is an open file that has been unlinked, so nothing
 * is left behind however the process ends.
 */
export class LogCache implements JobLogs {
  readonly #files = new Map<string, Promise<FileHandle>>();

  #closesOnAbort = false;

  /** Callers share one download, which goes on when one of them stops waiting. */
  async *read(host: CodeHost, repo: string, job: Job): AsyncGenerator<Uint8Array> {
    const file = await this.#get(host, repo, job);
    for (let position = 0; ; ) {
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(CHUNK), 0, CHUNK, position);
      if (bytesRead === 0) return;
      position += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  }

  #get(host: CodeHost, repo: string, job: Job): Promise<FileHandle> {
    const key = `${repo.toLowerCase()}:${job.id}`;
    const file = this.#files.get(key) ?? download(host, repo, job);
    this.#files.delete(key);
    this.#files.set(key, file);
    // Its callers get the error. Forgetting it lets the next one try again.
    file.catch(() => this.#files.delete(key));
    this.#closeOldest(host, this.#files.size - MAX_LOGS);
    if (!this.#closesOnAbort) {
      this.#closesOnAbort = true;
      // An el that is embedded in a program can be closed while the process goes on.
      host.ctx.signal.addEventListener("abort", () => this.#closeOldest(host, Infinity));
    }
    return file;
  }

  #closeOldest({ ctx }: CodeHost, count: number): void {
    for (const [key, file] of [...this.#files].slice(0, Math.max(0, count))) {
      this.#files.delete(key);
      file
        .then((each) => each.close())
        .catch((error) => ctx.log.info(`dropping a log: ${codeOf(error)}`));
    }
  }
}

async function download({ service, ctx }: CodeHost, repo: string, job: Job): Promise<FileHandle> {
  const ask = (tries: number): Promise<AsyncIterable<Uint8Array>> =>
    service.log(repo, job, ctx.signal).catch(async (error) => {
      const wait = RETRY_AFTER_MS[tries];
      if (codeOf(error) !== "not_found" || wait === undefined) throw error;
      await sleep(wait, ctx.signal);
      return ask(tries + 1);
    });
  const bytes = await ask(0);
  const path = join(tmpdir(), newId("el-log"));
  const file = await open(path, "ax+", 0o600);
  try {
    await unlink(path);
    let size = 0;
    for await (const chunk of bytes) {
      size += chunk.length;
      if (size > MAX_BYTES)
        throw new ElError(
          "too_large",
          "Its log is over 512 MB. Download it, and run `el logs <file>`.",
        );
      await file.appendFile(chunk);
    }
    return file;
  } catch (error) {
    await file.close();
    throw error;
  }
}
