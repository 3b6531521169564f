import { ElError, type ErrorCode } from "../../core/errors.ts";

const SENDERS = {
  unsigned: "signature required (secure mode active)",
  unknown: "unknown sender",
  forged: "invalid signature",
};

/** `message` is counted and shown to the model, so it has nothing of the caller's. `answer` is for the caller alone. */
export class Refusal extends ElError {
  readonly answer: string;
  readonly sort?: keyof typeof SENDERS;

  constructor(code: ErrorCode, message: string, answer: string = message) {
    super(code, message);
    this.answer = answer;
  }

  static ofSender(sort: keyof typeof SENDERS, name?: string): Refusal {
    return Object.assign(
      new Refusal("forbidden", SENDERS[sort], name ? `${SENDERS[sort]}: ${name}` : undefined),
      {
        sort,
      },
    );
  }
}

export function messageForCaller(error: ElError): string {
  return error instanceof Refusal ? error.answer : error.message;
}

const MAX_NAME = 200;

/** A line break in a name would let one signature stand for two different messages. */
export function checkName(what: string, value: string): void {
  if (value.length > MAX_NAME || /[\p{Cc}\p{Cs}\u2028\u2029]/u.test(value)) {
    throw new ElError(
      "bad_request",
      `${what} must be one line of up to ${MAX_NAME} characters, with no control characters`,
    );
  }
}
