import { type ListenerRecord, type TunnelRecord, urlOfListener } from "../cluster/host-record.ts";
import { formatCount, formatDuration } from "../core/format.ts";
import type { Session } from "../core/session.ts";
import { describeReach } from "../session/describe-reach.ts";
import type { Refusal } from "../store/requests.ts";
import type { Overview } from "./overview.ts";

const HEARING: Record<Session["hearing"], string> = {
  unknown: "not known to arrive yet",
  hears: "known to arrive",
  deaf: "not arriving",
};

/** Whether, and how, events get the session's attention. */
export function describeAttention(session: Session): string {
  const { hearing, headless, remote, presence } = session;
  const { clause, cure } = describeReach(session);
  if (headless || presence.vacant) return `${clause[0]?.toUpperCase()}${clause.slice(1)}.`;
  return [
    `Pushes are ${HEARING[hearing]}; ${remote ? "it is connected over HTTP, and " : ""}${clause}.`,
    presence.turnFailed && "Its last turn failed, so other sessions come first.",
    cure,
  ]
    .filter(Boolean)
    .join(" ");
}

export function describeRefusal(refusal: Refusal, now: number): string {
  const { source, status, count, lastAt, reason } = refusal;
  const when = `${formatCount(count, "time")}, last ${formatDuration(now - lastAt)} ago`;
  return `Refused by ${source} with ${status}, ${when}: ${reason}`;
}

/** The host's listeners and the sources' own, by name. */
export function listenersOf({ host, ports }: Overview): [string, ListenerRecord][] {
  const own = ports.map((port): [string, ListenerRecord] => [port.name, port]);
  return [...Object.entries(host?.listeners ?? {}), ...own];
}

export function describeListener(listener: ListenerRecord): string {
  return listener.error ?? urlOfListener(listener);
}

export function describeTunnel({ url, error }: TunnelRecord): string {
  return url ?? error ?? "starting";
}

/** The lines of `status` that are the same for every session. */
export function describeShared(overview: Overview, now: number): string[] {
  const { host, sources, refusals, warnings } = overview;
  return [
    host
      ? `Host: process ${host.pid}, up ${formatDuration(now - host.startedAt)}`
      : "Host: none. Start a session, or `el serve`.",
    ...listenersOf(overview).map(([name, each]) => `Listener (${name}): ${describeListener(each)}`),
    ...(host?.tunnel ? [`Tunnel (${host.tunnel.program}): ${describeTunnel(host.tunnel)}`] : []),
    ...Object.entries(sources).flatMap(([name, lines]) => lines.map((line) => `${name}: ${line}`)),
    ...refusals.map((refusal) => describeRefusal(refusal, now)),
    ...warnings.map((warning) => `Warning: ${warning}`),
  ];
}
