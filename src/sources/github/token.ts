import { execFile } from "node:child_process";
import type { Settings } from "../../config/load.ts";
import type { Variables } from "../../config/variables.ts";
import { ElError } from "../../core/errors.ts";
import { MINUTE, SECOND } from "../../core/time.ts";

export interface Token {
  value: string;
  from: string;
}

export const HOW_TO_GET_A_TOKEN =
  "Run `gh auth login`, or put GITHUB_TOKEN=… in el's .env (see docs/github.md).";

/** Finds the token: GITHUB_TOKEN, else GH_TOKEN, else what `gh` is logged in with. */
export class Tokens {
  readonly #variables: Variables;
  readonly #env: NodeJS.ProcessEnv;
  readonly #host: string;
  #fromGh: { askedAt: number; answer: Promise<Token | undefined>; none: boolean } | undefined;

  constructor({ variables, env }: Settings, host: string) {
    this.#env = env;
    this.#variables = variables;
    this.#host = host;
  }

  async find(): Promise<Token | undefined> {
    return this.#fromVariables() ?? this.#askGh().answer;
  }

  async require(): Promise<Token> {
    const token = await this.find();
    if (!token) throw new ElError("no_token", `el has no GitHub token. ${HOW_TO_GET_A_TOKEN}`);
    return token;
  }

  /** False only when there is known to be none. It never waits, so a webhook's answer need not. */
  mayExist(): boolean {
    return this.#fromVariables() !== undefined || !this.#askGh().none;
  }

  #fromVariables(): Token | undefined {
    for (const from of ["GITHUB_TOKEN", "GH_TOKEN"]) {
      const [value] = this.#variables.secrets(from);
      if (value) return { value, from };
    }
    return undefined;
  }

  #askGh(): { answer: Promise<Token | undefined>; none: boolean } {
    const last = this.#fromGh;
    if (last && performance.now() - last.askedAt < (last.none ? MINUTE / 2 : 5 * MINUTE))
      return last;
    const answer = new Promise<Token | undefined>((resolve) => {
      execFile(
        "gh",
        ["auth", "token", "--hostname", this.#host],
        { env: this.#env, timeout: 5 * SECOND },
        (error, stdout) => {
          const value = stdout.trim();
          asked.none = error !== null || !/^\S+$/.test(value);
          if (!asked.none) this.#variables.hide(value);
          resolve(asked.none ? undefined : { value, from: "gh auth token" });
        },
      );
    });
    const asked = { askedAt: performance.now(), answer, none: false };
    this.#fromGh = asked;
    return asked;
  }
}
