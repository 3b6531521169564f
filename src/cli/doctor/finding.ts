export interface Finding {
  check: string;
  /** A failure stops events from arriving. A warning costs a feature. */
  level: "ok" | "warn" | "fail";
  message: string;
  fix?: string;
}

export const ok = (check: string, message: string): Finding => ({ check, level: "ok", message });
export const warn = (check: string, message: string, fix?: string): Finding => ({
  check,
  level: "warn",
  message,
  fix,
});
export const fail = (check: string, message: string, fix?: string): Finding => ({
  check,
  level: "fail",
  message,
  fix,
});
