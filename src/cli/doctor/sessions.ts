import { differingSettings } from "../../config/shared-settings.ts";
import { formatCount } from "../../core/format.ts";
import type { Overview, SessionOverview } from "../../host/overview.ts";
import { describeReach } from "../../session/describe-reach.ts";
import { type Finding, ok, warn } from "./finding.ts";

export function checkSessions({ host, sessions }: Overview): Finding[] {
  const occupied = sessions.filter(({ presence }) => !presence.vacant);
  const findings = occupied.flatMap((session) => [
    ...checkSettings(session, host),
    ...checkCheckout(session),
    ...checkWaking(session),
    ...checkReceipts(session),
  ]);
  return findings.length > 0 ? findings : [ok("sessions", `${occupied.length} running`)];
}

function nameOf({ id, dir, presence }: SessionOverview): string {
  return `${id} (${presence.workDir ?? dir})`;
}

function checkSettings(session: SessionOverview, host: Overview["host"]): Finding[] {
  const differing = host ? differingSettings(session.agreement, host.agreement) : [];
  if (differing.length === 0) return [];
  const message =
    `Session ${nameOf(session)} differs from the host, process ${host?.pid}, ` +
    `in ${differing.join(", ")}. The host's values hold.`;
  const fix =
    "Set them in el's .env or config.yaml instead of one session's environment, " +
    "and restart the sessions.";
  return [warn("settings", message, fix)];
}

function checkCheckout(session: SessionOverview): Finding[] {
  const { problem } = session.scope;
  if (!problem) return [];
  const message = `The checkout of session ${nameOf(session)} cannot be read: ${problem}`;
  const fix = "Make `git remote -v` work in that folder, or start the session anew.";
  return [warn("checkout", message, fix)];
}

function checkWaking(session: SessionOverview): Finding[] {
  const { clause, cure } = describeReach(session);
  // A session that nobody asked to listen is at fault only once something waits in it.
  if (!cure || (!session.listens && session.counts.unseen === 0)) return [];
  return [warn("waking", `Session ${nameOf(session)}: ${clause}.`, cure)];
}

function checkReceipts(session: SessionOverview): Finding[] {
  const { counts, confirmed } = session;
  if (confirmed || counts.pushed === 0 || counts.unseen === 0) return [];
  const pushed = formatCount(counts.pushed, "event");
  const message = `Session ${nameOf(session)} was pushed ${pushed} and never confirmed one.`;
  const look =
    "Look at that session: it may be waiting for a permission. Ask it to call el's inbox.";
  return [warn("receipts", message, describeReach(session).cure ?? look)];
}
