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

/** An error whose message names the cause and the fix, and is safe to show. Tell them apart by `code`. */
export class ElError extends Error {
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.name = "ElError";
    this.code = code;
  }

  get status(): number {
    return STATUS[this.code];
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system, SQLite or el error. */
export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === "string" ? code : undefined;
}
