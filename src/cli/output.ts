import { realpathSync } from "node:fs";

export function print(text = ""): void {
  process.stdout.write(`${text}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, null, 2));
}

/** A local date and time, such as `2026-01-31 14:05:09`. */
export function localTime(at: number): string {
  return new Date(at - new Date(at).getTimezoneOffset() * 60_000)
    .toISOString()
    .slice(0, 19)
    .replace("T", " ");
}

/** How the user can run el again: under `npm start` or `npx` it may not be on their PATH. */
export function elCommand(): string {
  return process.env.npm_lifecycle_event ? `node ${realpathSync(process.argv[1] ?? "")}` : "el";
}

/** Exits whatever is still open, once the output has left. */
export function exitWhenWritten(code: number): void {
  process.stdout.write("", () => process.exit(code));
}
