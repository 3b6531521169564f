import type { State } from "../core/event.ts";
import { formatCount, formatDuration } from "../core/format.ts";
import type { Scope, Session } from "../core/session.ts";
import { DAY } from "../core/time.ts";
import { hostAnswers } from "../delivery/follow.ts";
import { type HostRecord, localUrl, readHostRecord } from "../delivery/host-record.ts";
import type { Hub } from "../delivery/hub.ts";
import { scopeOf } from "../delivery/scope.ts";
import { isAlive } from "../delivery/signals.ts";
import { LAST_FAULT } from "../delivery/supervise.ts";
import type { SessionCounts } from "../store/assignments.ts";
import type { Refusal } from "../store/requests.ts";
import { openPorts, type PortRecord } from "./ports.ts";

export interface SessionOverview extends Session {
  scope: Scope;
  counts: SessionCounts;
}

/** How things stand, for the `status` tool and command. */
export interface Overview {
  host?: HostRecord;
  ports: PortRecord[];
  sessions: SessionOverview[];
  sources: Record<string, string[]>;
  events: Partial<Record<State, number>>;
  refusals: Refusal[];
  warnings: string[];
}

export async function overview(hub: Hub): Promise<Overview> {
  const { store, settings } = hub;
  const sessions: SessionOverview[] = [];
  for (const session of store.sessions.all()) {
    if (!(await isAlive(settings.home.run, session.id))) continue;
    sessions.push({
      ...session,
      scope: scopeOf(session),
      counts: store.assignments.counts(session.id),
    });
  }
  const sources: Overview["sources"] = {};
  for (const { source, ctx } of hub.sources.values()) {
    try {
      sources[source.name] = [
        (await source.status?.(ctx)) ?? [],
        ctx.storage.get<string>(LAST_FAULT) ?? [],
      ].flat();
    } catch (error) {
      ctx.log.warn("could not give its status", error);
      sources[source.name] = ["its status is unknown: el's log has the cause"];
    }
  }
  const host = await readHostRecord(hub);
  const stuck =
    host && !(await hostAnswers(hub))
      ? `The host, process ${host.pid}, is stopped or stuck, so nothing is taken in. Resume it (kill -CONT ${host.pid}), or end it.`
      : [];
  return {
    host,
    ports: openPorts(hub),
    sessions,
    sources,
    events: store.insight.states(),
    refusals: store.requests.refusals(store.now() - DAY),
    warnings: [...settings.warnings, settings.variables.problem ?? [], stuck].flat(),
  };
}

const HEARING: Record<Session["hearing"], string> = {
  unknown: "not known to arrive yet",
  hears: "known to arrive",
  deaf: "not arriving",
};

/** Whether, and how, events get the session's attention. */
export function describeAttention({ hearing, listens, hooked, headless, remote }: Session): string {
  if (remote) return `Pushes are ${HEARING[hearing]}; it is connected over HTTP.`;
  if (headless) return "It is a run under -p, and gets only its own watches.";
  const wake = hooked ? "the hook wakes it" : "no hook has reached it (`el init` installs them)";
  return `Pushes are ${HEARING[hearing]}; ${listens ? wake : "it is not woken, as it was not started by `el claude`"}.`;
}

export function describeRefusal(
  { source, status, count: times, lastAt, reason }: Refusal,
  now: number,
): string {
  return `Refused by ${source} with ${status}, ${formatCount(times, "time")}, last ${formatDuration(now - lastAt)} ago: ${reason}`;
}

/** The lines that are the same for every session. */
export function describeShared(
  { host, ports, sources, refusals, warnings }: Overview,
  now: number,
): string[] {
  const listeners = [
    ...Object.entries(host?.listeners ?? {}),
    ...ports.map((each) => [each.name, each] as const),
  ].map(([name, listener]) => `Listener (${name}): ${listener.error ?? localUrl(listener)}`);
  return [
    host
      ? `Host: process ${host.pid}, up ${formatDuration(now - host.startedAt)}`
      : "Host: none. Start a session, or `el serve`.",
    ...listeners,
    ...(host?.tunnel
      ? [`Tunnel (${host.tunnel.program}): ${host.tunnel.url ?? host.tunnel.error ?? "starting"}`]
      : []),
    ...Object.entries(sources).flatMap(([name, lines]) => lines.map((line) => `${name}: ${line}`)),
    ...refusals.map((refusal) => describeRefusal(refusal, now)),
    ...warnings.map((warning) => `Warning: ${warning}`),
  ];
}
