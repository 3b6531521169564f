import { randomBytes } from "node:crypto";
import { messageOf } from "../core/errors.ts";
import { mask } from "../core/mask.ts";
import { readEnvFile, writeEnvFile } from "./env-file.ts";
import { fileStamp } from "./files.ts";
import { valueIfSet } from "./home.ts";

const SECRET_NAME = /SECRET|TOKEN|PASSWORD|_KEY$/;

/**
 * The environment over `.env`. The file is read again when it changes, so a new secret needs no
 * restart.
 */
export class Variables {
  readonly #env: NodeJS.ProcessEnv;
  readonly #path: string;
  readonly #secrets = new Set<string>();
  #stamp: string;
  #file: Record<string, string>;
  /** Why the last change to `.env` was not taken up. */
  problem: string | undefined;

  constructor(env: NodeJS.ProcessEnv, path: string) {
    this.#env = env;
    this.#path = path;
    this.#stamp = fileStamp(path);
    this.#file = readEnvFile(path);
    this.#noteSecrets(env);
    this.#noteSecrets(this.#file);
  }

  get(name: string): string | undefined {
    return this.all(name)[0];
  }

  /** The environment's value and the file's. */
  all(name: string): string[] {
    this.#refresh();
    const values = [valueIfSet(this.#env[name]), valueIfSet(this.#file[name])];
    return [...new Set(values)].filter((value) => value !== undefined);
  }

  /** As `all`, and the values are masked from then on. */
  secrets(name: string): string[] {
    const values = this.all(name);
    for (const value of values) this.#secrets.add(value);
    return values;
  }

  inFile(name: string): string | undefined {
    this.#refresh();
    return valueIfSet(this.#file[name]);
  }

  /** The environment's value, unless the file has the same. */
  environmentOnly(name: string): string | undefined {
    const value = this.get(name);
    return value === this.inFile(name) ? undefined : value;
  }

  makeSecret(name: string): void {
    writeEnvFile(this.#path, { [name]: randomBytes(32).toString("hex") });
  }

  /** Masks a secret that came from elsewhere. */
  hide(value: string): void {
    this.#secrets.add(value);
  }

  mask(text: string): string {
    return mask(text, this.#secrets);
  }

  #refresh(): void {
    const stamp = fileStamp(this.#path);
    if (stamp === this.#stamp) return;
    this.#stamp = stamp;
    try {
      this.#file = readEnvFile(this.#path);
      this.#noteSecrets(this.#file);
      this.problem = undefined;
    } catch (error) {
      this.problem = `${messageOf(error)} Its earlier values still hold.`;
    }
  }

  #noteSecrets(values: Record<string, string | undefined>): void {
    for (const [name, raw] of Object.entries(values)) {
      const value = valueIfSet(raw);
      // Names such as TOKEN_FILE or MAX_TOKENS hold a path or a number, which ordinary text may
      // well contain.
      if (value && SECRET_NAME.test(name) && !/^\/|^\d+$/.test(value)) this.#secrets.add(value);
    }
  }
}
