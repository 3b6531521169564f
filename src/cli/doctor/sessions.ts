import { differingSettings } from "../../config/shared-settings.ts";
import { formatCount } from "../../core/format.ts";
import type { Overview, SessionOverview } from "../../host/overview.ts";
import { type Finding, ok, warn } from "./finding.ts";

export function checkSessions({ host, sessions }: Overview): Finding[] {
  const findings = sessions.flatMap((session) => {
    const differing = host ? differingSettings(session.agreement, host.agreement) : [];
    const settings = warn(
      "settings",
      `Session ${session.id} (${session.dir}) differs from the host, process ${host?.pid}, in ${differing.join(", ")}. The host's values hold.`,
      "Set them in el's .env or config.yaml instead of one session's environment, and restart the sessions.",
    );
    return [
      ...(differing.length > 0 ? [settings] : []),
      ...checkCheckout(session),
      ...checkReceipts(session),
    ];
  });
  return findings.length > 0 ? findings : [ok("sessions", `${sessions.length} running`)];
}

function checkCheckout({ id, dir, scope: { problem } }: SessionOverview): Finding[] {
  if (!problem) return [];
  const message = `The checkout of session ${id} (${dir}) cannot be read: ${problem}`;
  return [
    warn(
      "checkout",
      message,
      "Make `git remote -v` work in that folder, or start the session anew.",
    ),
  ];
}

function checkReceipts({
  id,
  dir,
  counts,
  confirmed,
  listens,
  hooked,
}: SessionOverview): Finding[] {
  if (confirmed || counts.pushed === 0 || counts.unseen === 0) return [];
  const message = `Session ${id} (${dir}) was pushed ${formatCount(counts.pushed, "event")} and never confirmed one.`;
  if (!listens)
    return [
      warn(
        "receipts",
        `${message} It was not started with the channel flag.`,
        "Start it with `el claude`, or run `el init --wake always`.",
      ),
    ];
  if (!hooked)
    return [
      warn(
        "receipts",
        `${message} No hook has reached it.`,
        "Run `el init`, and start the session again.",
      ),
    ];
  return [
    warn(
      "receipts",
      message,
      "Look at that session: it may be waiting for a permission. Ask it to call el's inbox.",
    ),
  ];
}
