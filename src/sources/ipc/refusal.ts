import { ElError, type ErrorCode } from "../../core/errors.ts";

/**
 * An error with two wordings. `message` is counted in `status`, which the model reads, so it must
 * not contain anything that the caller sent. `forCaller` may, since only the caller gets it.
 */
export class Refusal extends ElError {
  readonly forCaller: string;

  constructor(code: ErrorCode, message: string, forCaller: string = message) {
    super(code, message);
    this.forCaller = forCaller;
  }
}

const SENDER_PROBLEMS = {
  unsigned: "signature required (secure mode active)",
  unknown: "unknown sender",
  forged: "invalid signature",
};

export type SenderProblem = keyof typeof SENDER_PROBLEMS;

/** The sender did not prove who it is. */
export class SenderRefusal extends Refusal {
  readonly problem: SenderProblem;

  constructor(problem: SenderProblem, sender?: string) {
    const message = SENDER_PROBLEMS[problem];
    super("forbidden", message, sender ? `${message}: ${sender}` : message);
    this.problem = problem;
  }
}

export function messageForCaller(error: ElError): string {
  return error instanceof Refusal ? error.forCaller : error.message;
}
