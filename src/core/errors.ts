/** Every failure that el explains to a person, with the HTTP status it gets on a listener. */
const STATUS = {
  bad_request: 400,
  unauthenticated: 401,
  forbidden: 403,
  not_found: 404,
  conflict: 409,
  gone: 410,
  too_large: 413,
  rate_limited: 429,
  bad_config: 500,
  fault: 500,
  upstream: 502,
  no_token: 503,
  no_host: 503,
  store_unavailable: 503,
  timeout: 504,
} as const;

export type ErrorCode = keyof typeof STATUS;

class OwnError extends Error {
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = "ElError";
    this.code = code;
  }

  get status(): number {
    // A source in JavaScript can give any code, and a refusal must never look like a 200.
    return Object.hasOwn(STATUS, this.code) ? STATUS[this.code] : STATUS.fault;
  }
}

// A user's source throws the library's copy of this class, and the command must recognise it. So
// whichever copy loads first is used by both.
const shared = globalThis as Record<symbol, typeof OwnError | undefined>;
shared[Symbol.for("el-channel.error")] ??= OwnError;

/**
 * An error whose message names the cause and the fix, and is safe to show. Thrown by a route it
 * becomes the answer, with the status of its `code`. Thrown by a tool it becomes the result.
 *
 * @example
 * throw new ElError("bad_request", "The body has no version. Send { service, version }.");
 */
export const ElError = shared[Symbol.for("el-channel.error")] as typeof OwnError;
export type ElError = OwnError;

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system, SQLite or el error. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === "string" ? code : undefined;
}
