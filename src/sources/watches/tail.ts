import { constants, type FileHandle, open, readdir, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { type Encoding, sniffEncoding } from "../../core/decode.ts";
import { codeOf, ElError } from "../../core/errors.ts";
import { safeName } from "../../core/safe-text.ts";

/** How far a file has been read. */
export interface Position {
  inode: number;
  offset: number;
  /** The bytes before the offset. If they differ, the file was emptied and has grown again. */
  before: string;
}

const CHUNK = 256 * 1024;
const REMEMBERED = 64;
const NEWLINE: Record<Encoding, Buffer> = {
  "utf-8": Buffer.of(10),
  "utf-16le": Buffer.of(10, 0),
  "utf-16be": Buffer.of(0, 10),
};

/** Reads the lines that are added to a path, through rotation and truncation. */
export class Tail {
  readonly #path: string;
  #file: FileHandle | undefined;
  position: Position = { inode: 0, offset: 0, before: "" };

  constructor(path: string) {
    this.#path = path;
  }

  /** Starts at the end, less `backlog` lines. */
  async skipToEnd(backlog: number): Promise<void> {
    if (!(await this.#open())) return;
    const { size } = await (this.#file as FileHandle).stat();
    const from = Math.max(0, size - CHUNK);
    const end = await this.#bytes(from, CHUNK);
    let at = end.length;
    for (let n = 0; n < backlog && at > 0; n++) at = at < 2 ? 0 : end.lastIndexOf(10, at - 2) + 1;
    await this.#moveTo(from + at);
  }

  /** Goes on from a stored position, in the old file if that has been rotated to another name beside it. */
  async resume(position: Position): Promise<void> {
    this.position = position;
    const dir = dirname(this.#path);
    const stem = basename(this.#path).split(".")[0] ?? "";
    for (const entry of (await readdir(dir).catch(() => [])).filter((each) =>
      each.startsWith(stem),
    )) {
      const path = join(dir, entry);
      if (
        (await stat(path).catch(() => undefined))?.ino === position.inode &&
        (await this.#open(path))
      )
        return;
    }
  }

  /** The next lines, or undefined if there are none yet. */
  async read(): Promise<string[] | undefined> {
    if (!this.#file && !(await this.#open())) return undefined;
    const { offset, before } = this.position;
    if ((await this.#before(offset)) !== before) await this.#moveTo(0);
    const atPath = await stat(this.#path).catch(() => undefined);
    // A writer may go on with the old file until the new one has its first line.
    const isRotated = atPath !== undefined && atPath.ino !== this.position.inode && atPath.size > 0;
    const chunk = await this.#bytes(this.position.offset, CHUNK);
    const encoding = sniffEncoding(await this.#bytes(0, 4));
    const last = chunk.lastIndexOf(NEWLINE[encoding]);
    const length =
      last >= 0
        ? last + NEWLINE[encoding].length
        : isRotated || chunk.length === CHUNK
          ? chunk.length
          : 0;
    if (length > 0) {
      const read = chunk.subarray(0, length);
      const seen = Buffer.concat([
        Buffer.from(this.position.before, "base64"),
        read.subarray(-REMEMBERED),
      ]);
      this.position = {
        ...this.position,
        offset: this.position.offset + length,
        before: seen.subarray(-REMEMBERED).toString("base64"),
      };
      return new TextDecoder(encoding)
        .decode(read)
        .replace(/\r?\n$/, "")
        .split(/\r?\n/);
    }
    if (!isRotated) return undefined;
    await this.close();
    return this.read();
  }

  async close(): Promise<void> {
    await this.#file?.close();
    this.#file = undefined;
  }

  async #open(path: string = this.#path): Promise<boolean> {
    try {
      // Opening a pipe would else wait for a writer.
      this.#file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
    } catch (error) {
      if (codeOf(error) === "ENOENT") return false;
      throw new ElError(
        "bad_request",
        `Cannot read ${safeName(this.#path, 300)} (${codeOf(error)}). Check the path and its permissions.`,
      );
    }
    const stats = await this.#file.stat();
    if (!stats.isFile())
      throw new ElError(
        "bad_request",
        `${safeName(this.#path, 300)} is not a file. For a folder use a file watch, and for a pipe watch_command.`,
      );
    if (stats.ino !== this.position.inode)
      this.position = { inode: stats.ino, offset: 0, before: "" };
    return true;
  }

  async #bytes(from: number, length: number): Promise<Buffer> {
    const { buffer, bytesRead } = await (this.#file as FileHandle).read(
      Buffer.allocUnsafe(length),
      0,
      length,
      from,
    );
    return buffer.subarray(0, bytesRead);
  }

  async #before(offset: number): Promise<string> {
    return (
      await this.#bytes(Math.max(0, offset - REMEMBERED), Math.min(offset, REMEMBERED))
    ).toString("base64");
  }

  async #moveTo(offset: number): Promise<void> {
    this.position = { ...this.position, offset, before: await this.#before(offset) };
  }
}
