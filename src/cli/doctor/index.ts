import type { Flags } from "../../config/load.ts";
import { codeOf, ElError } from "../../core/errors.ts";
import { formatCount } from "../../core/format.ts";
import { overview } from "../../host/overview.ts";
import { openHub } from "../open-hub.ts";
import { print, printJson } from "../output.ts";
import { checkClaudeSetup } from "./claude-setup.ts";
import { type Finding, fail, ok, warn } from "./finding.ts";
import { checkRefusals, checkSecret, checkToken } from "./github.ts";
import { checkRoundTrip } from "./round-trip.ts";
import { checkSessions } from "./sessions.ts";

export async function doctor(options: Flags & { json?: boolean }): Promise<void> {
  const findings = await examine(options);
  const failures = findings.filter(({ level }) => level === "fail").length;
  const warnings = findings.filter(({ level }) => level === "warn").length;
  process.exitCode = failures > 0 ? 1 : 0;
  if (options.json) return printJson(findings);
  for (const { level, check, message, fix } of findings) {
    print(
      `${(level === "ok" ? level : level.toUpperCase()).padEnd(5)} ${check}: ${message}${fix ? `\n      Fix: ${fix}` : ""}`,
    );
  }
  print(
    failures + warnings > 0
      ? `\n${formatCount(failures, "failure")}, ${formatCount(warnings, "warning")}.`
      : "\nAll is well.",
  );
}

async function examine(flags: Flags): Promise<Finding[]> {
  const hub = await openHub(flags).catch((error) =>
    error instanceof ElError ? error : Promise.reject(error),
  );
  if (hub instanceof ElError)
    return [
      fail(codeOf(hub) === "bad_config" ? "config" : "database", hub.message),
      ...checkClaudeSetup([]),
    ];
  const before = await overview(hub);
  const secret = checkSecret(hub);
  const [token, roundTrip] = await Promise.all([
    checkToken(hub),
    checkRoundTrip(hub, secret.level !== "fail"),
  ]);
  return [
    ...(before.warnings.length > 0
      ? before.warnings.map((warning) => warn("config", warning))
      : [ok("config", hub.settings.file ?? "defaults")]),
    ok("database", hub.settings.home.database),
    secret,
    ...checkRefusals(before.refusals, hub.store.now()),
    token,
    ...checkClaudeSetup(before.sessions),
    ...checkSessions(before),
    ...roundTrip,
  ];
}
