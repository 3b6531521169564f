import { ElError } from "../../core/errors.ts";

const MAX_NAME = 200;

/** A line break in a name would let one signature be valid for two different messages. */
export function checkName(what: string, value: string): void {
  if (value.length > MAX_NAME || /[\p{Cc}\p{Cs}\u2028\u2029]/u.test(value)) {
    throw new ElError(
      "bad_request",
      `${what} must be one line of up to ${MAX_NAME} characters, with no control characters`,
    );
  }
}
