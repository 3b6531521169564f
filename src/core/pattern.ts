import { createContext, Script } from "node:vm";
import { ElError, messageOf } from "./errors.ts";

const MAX_LENGTH = 1000;
/** For one batch of lines, which an ordinary expression gets through in about a millisecond. */
const TIME_LIMIT_MS = 500;

/**
 * A regular expression from a caller. One that backtracks without end is stopped, and so cannot
 * hang the process.
 */
export class Pattern {
  readonly #sandbox: { regex: RegExp; lines: string[] };
  readonly #script = new Script(
    "((regex, lines) => lines.map((line) => regex.test(line)))(regex, lines)",
  );

  /** A leading `(?i)`, as other tools take it, ignores letter case. */
  constructor(source: string, flags = "") {
    if (source.length > MAX_LENGTH)
      throw new ElError("bad_request", `A pattern may have ${MAX_LENGTH} characters.`);
    try {
      const regex = source.startsWith("(?i)")
        ? new RegExp(source.slice(4), "i")
        : new RegExp(source, flags);
      this.#sandbox = { regex, lines: [] };
    } catch (error) {
      throw new ElError(
        "bad_request",
        `${messageOf(error)}. ` +
          "Put a backslash before any of ( ) [ ] { } * + ? that is meant as itself.",
      );
    }
    createContext(this.#sandbox);
  }

  /** For each line, whether it matches. */
  test(lines: string[]): boolean[] {
    this.#sandbox.lines = lines;
    try {
      return this.#script.runInContext(this.#sandbox, { timeout: TIME_LIMIT_MS });
    } catch (cause) {
      throw new ElError(
        "timeout",
        "The pattern takes too long. Avoid a repeat inside a repeat, such as (a+)+.",
        {
          cause,
        },
      );
    } finally {
      this.#sandbox.lines = [];
    }
  }
}
