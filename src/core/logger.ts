/** Writes to `$EL_HOME/el.log`, with secrets masked. */
export interface Logger {
  info(message: string): void;
  /** Also goes to stderr. An unexpected `error` is logged with its stack trace. */
  warn(message: string, error?: unknown): void;
}
