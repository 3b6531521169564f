import { constants, type FileHandle, open, readdir, stat } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { type Encoding, sniffEncoding } from "../../core/decode.ts";
import { codeOf, ElError } from "../../core/errors.ts";
import { safeName } from "../../core/safe-text.ts";

/** How far a file has been read. */
export interface Position {
  inode: number;
  offset: number;
  /** The bytes before the offset, in base64. If they change, the file has been rewritten. */
  before: string;
}

const CHUNK_BYTES = 256 * 1024;
const REMEMBERED_BYTES = 64;
const NEWLINE: Record<Encoding, Buffer> = {
  "utf-8": Buffer.of(10),
  "utf-16le": Buffer.of(10, 0),
  "utf-16be": Buffer.of(0, 10),
};

/** Reads the lines that are added to a path, through rotation and truncation. */
export class LogTail {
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
    const from = Math.max(0, size - CHUNK_BYTES);
    const end = await this.#readBytes(from, CHUNK_BYTES);
    let at = end.length;
    for (let n = 0; n < backlog && at > 0; n++) {
      // The byte before `at` ends the previous line, so the search starts before that one.
      at = at < 2 ? 0 : end.lastIndexOf("\n", at - 2) + 1;
    }
    await this.#moveTo(from + at);
  }

  /** Goes on from a stored position, in the old file if that was renamed within its folder. */
  async resume(position: Position): Promise<void> {
    this.position = position;
    const dir = dirname(this.#path);
    const stem = basename(this.#path).split(".")[0] ?? "";
    const entries = await readdir(dir).catch(() => []);
    for (const entry of entries.filter((each) => each.startsWith(stem))) {
      const path = join(dir, entry);
      const stats = await stat(path).catch(() => undefined);
      if (stats?.ino === position.inode && (await this.#open(path))) return;
    }
  }

  /** The next lines, or undefined if there are none yet. */
  async read(): Promise<string[] | undefined> {
    if (!this.#file && !(await this.#open())) return undefined;
    const { offset, before } = this.position;
    const atPath = await stat(this.#path).catch(() => undefined);
    // A writer may go on with the old file until the new one has its first line.
    const isRotated = atPath !== undefined && atPath.ino !== this.position.inode && atPath.size > 0;
    const chunk = await this.#readBytes(offset, CHUNK_BYTES);
    // Checked after the read, or a rewrite between the two would lose the new file's first lines.
    if ((await this.#bytesBefore(offset)) !== before) {
      await this.#moveTo(0);
      return this.read();
    }
    const encoding = sniffEncoding(await this.#readBytes(0, 4));
    const newline = NEWLINE[encoding];
    const lastNewline = chunk.lastIndexOf(newline);
    // A line with no end is read only if nothing will be added to it, or it fills a whole chunk.
    const unfinishedLength = isRotated || chunk.length === CHUNK_BYTES ? chunk.length : 0;
    const length = lastNewline >= 0 ? lastNewline + newline.length : unfinishedLength;
    if (length > 0) {
      const bytes = chunk.subarray(0, length);
      this.#advancePast(bytes);
      const text = new TextDecoder(encoding).decode(bytes);
      return text.replace(/\r?\n$/, "").split(/\r?\n/);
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
      // Opening a pipe would otherwise wait for a writer.
      this.#file = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
    } catch (error) {
      if (codeOf(error) === "ENOENT") return false;
      throw new ElError(
        "bad_request",
        `Cannot read ${safeName(this.#path, 300)} (${codeOf(error)}). ` +
          "Check the path and its permissions.",
      );
    }
    const stats = await this.#file.stat();
    if (!stats.isFile())
      throw new ElError(
        "bad_request",
        `${safeName(this.#path, 300)} is not a file. ` +
          "For a folder use a file watch, and for a pipe watch_command.",
      );
    if (stats.ino !== this.position.inode)
      this.position = { inode: stats.ino, offset: 0, before: "" };
    return true;
  }

  async #readBytes(from: number, length: number): Promise<Buffer> {
    const { buffer, bytesRead } = await (this.#file as FileHandle).read(
      Buffer.allocUnsafe(length),
      0,
      length,
      from,
    );
    return buffer.subarray(0, bytesRead);
  }

  async #bytesBefore(offset: number): Promise<string> {
    const length = Math.min(offset, REMEMBERED_BYTES);
    return (await this.#readBytes(offset - length, length)).toString("base64");
  }

  #advancePast(bytes: Buffer): void {
    const { inode, offset, before } = this.position;
    const recent = Buffer.concat([
      Buffer.from(before, "base64"),
      bytes.subarray(-REMEMBERED_BYTES),
    ]);
    this.position = {
      inode,
      offset: offset + bytes.length,
      before: recent.subarray(-REMEMBERED_BYTES).toString("base64"),
    };
  }

  async #moveTo(offset: number): Promise<void> {
    this.position = { ...this.position, offset, before: await this.#bytesBefore(offset) };
  }
}
