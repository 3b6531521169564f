import type { Settings } from "../config/load.ts";
import { formatDuration } from "../core/format.ts";
import { describeScope } from "../core/scope.ts";
import { HOUR } from "../core/time.ts";
import {
  describeAttention,
  describeListener,
  describeRefusal,
  describeTunnel,
  listenersOf,
} from "../host/describe-overview.ts";
import type { Overview, SessionOverview } from "../host/overview.ts";
import { describeReach } from "../session/describe-reach.ts";
import type { Store } from "../store/store.ts";
import type { Health, SessionView } from "./shapes.ts";

export interface HealthParts {
  store: Pick<Store, "reports" | "now">;
  settings: Settings;
  overview(): Promise<Overview>;
}

const HOURS_SHOWN = 24;

export async function health(parts: HealthParts): Promise<Health> {
  const overview = await parts.overview();
  const now = parts.store.now();
  return {
    sessions: overview.sessions.filter(({ presence }) => !presence.vacant).map(viewOf),
    sources: Object.keys(overview.sources),
    states: overview.events,
    hours: lastHours(parts.store),
    parts: describeParts(overview, parts.settings.config.public_url, now),
    refusals: overview.refusals.map((refusal) => describeRefusal(refusal, now)),
  };
}

function viewOf(session: SessionOverview): SessionView {
  const { id, agent, dir, presence, hearing, busy, headless, counts, canBeWoken } = session;
  return {
    id,
    agent,
    dir: presence.workDir ?? dir,
    hearing,
    busy,
    headless,
    counts,
    canBeWoken,
    reach: describeReach(session).label,
    scope: describeScope(session.scope),
    attention: describeAttention(session),
  };
}

function lastHours({ reports, now }: HealthParts["store"]): Health["hours"] {
  const first = (Math.floor(now() / HOUR) - HOURS_SHOWN + 1) * HOUR;
  const active = reports.hours(first);
  return Array.from({ length: HOURS_SHOWN }, (_, index) => {
    const at = first + index * HOUR;
    return active.find((hour) => hour.at === at) ?? { at, received: 0, pushed: 0 };
  });
}

function describeParts(
  overview: Overview,
  publicUrl: string | undefined,
  now: number,
): Health["parts"] {
  const { host, sources, warnings } = overview;
  const listeners = listenersOf(overview);
  const tunnel = host?.tunnel;
  const noTunnel = publicUrl ?? "none, so only this machine can send webhooks";
  return [
    {
      name: "host",
      lines: [
        `process ${host?.pid}, up ${formatDuration(now - (host?.startedAt ?? now))}`,
        ...listeners.map(([name, listener]) => `${name}: ${describeListener(listener)}`),
      ],
      isWrong: listeners.some(([, { error }]) => error),
    },
    {
      name: "tunnel",
      lines: [tunnel ? `${tunnel.program}: ${describeTunnel(tunnel)}` : noTunnel],
      isWrong: tunnel?.error !== undefined,
    },
    ...Object.entries(sources).map(([name, lines]) => ({ name, lines })),
    { name: "warnings", lines: warnings, isWrong: true },
  ].filter(({ lines }) => lines.length > 0);
}
