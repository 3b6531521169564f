import { ElError } from "../core/errors.ts";
import type { Event } from "../core/event.ts";
import { formatDuration } from "../core/format.ts";
import { parseJson } from "../core/json.ts";
import { isSecretField, maskFields } from "../core/mask.ts";
import { truncate } from "../core/safe-text.ts";
import { HOUR } from "../core/time.ts";
import { batchesOf, idOf } from "../delivery/batches.ts";
import { localUrl } from "../delivery/host-record.ts";
import type { Hub } from "../delivery/hub.ts";
import { render } from "../delivery/render.ts";
import { canReplay } from "../delivery/replay.ts";
import { describeScope } from "../delivery/scope.ts";
import { describeAttention, describeRefusal, overview } from "../host/overview.ts";
import type { Step } from "../store/insight.ts";
import type { EventDetail, EventList, EventSummary, Health } from "./shapes.ts";

const PAGE = 100;
const MAX_BODY_SHOWN = 200_000;

function summary({ id, source, kind, title, state, reason, receivedAt }: Event): EventSummary {
  return { id, source, kind, title, state, reason, receivedAt };
}

export function eventList(
  { store }: Hub,
  { before, state, source, text }: Record<string, string>,
): EventList {
  const { events, next } = store.insight.search({
    before: Number(before) || undefined,
    state,
    source,
    text: text?.slice(0, 200),
    limit: PAGE,
  });
  return { events: events.map(summary), next };
}

function labelOf({ from, state, reason }: Step): string {
  if (from === null) return state === "held" ? "received" : `received, ${state}`;
  if (reason.startsWith("replied")) return "replied";
  if (state === "ready") return from === "held" ? "batched" : "routed";
  return state === "held" ? "looked up" : state;
}

function shownBody({ settings }: Hub, bytes: Uint8Array): string {
  let text = new TextDecoder().decode(bytes);
  try {
    text = JSON.stringify(maskFields(parseJson(text)), null, 2);
  } catch (error) {
    if (!(error instanceof ElError)) throw error;
    // A form's fields, and those of JSON inside one.
    const fields = /(?<=^|&|%22)(\w{1,60})(=|%22%3A\+?%22)(?:(?!%22)[^&\s])*/g;
    text = truncate(text, 2 * MAX_BODY_SHOWN).replace(fields, (field, key, sign) =>
      isSecretField(key) ? `${key}${sign}***` : field,
    );
  }
  const masked = settings.variables.mask(truncate(text, 2 * MAX_BODY_SHOWN));
  return masked.length > MAX_BODY_SHOWN
    ? `${truncate(masked, MAX_BODY_SHOWN)}\n[The request has ${bytes.length} bytes. The rest is not shown.]`
    : masked;
}

export function eventDetail(hub: Hub, id: string): EventDetail {
  const { store } = hub;
  const [event] = store.events.named(id);
  if (!event) throw new ElError("not_found", "No event has that id. It may have been pruned.");
  const request = event.requestId === undefined ? undefined : store.requests.get(event.requestId);
  const pushes = store.insight.pushes(event);
  const [batch] = batchesOf(store.events.named(idOf(event)));
  const isShown = pushes.some(({ meta }) => meta.event_id === idOf(event));
  const { content, meta } = (batch && canReplay(event) && !isShown && render(hub, batch)) || {};
  return {
    ...summary(event),
    timeline: store.insight.timeline(event.seq).map((step) => ({
      at: step.at,
      label: labelOf(step),
      reason: step.reason === "received" ? "" : step.reason,
    })),
    request: request && { headers: request.headers, body: shownBody(hub, request.body) },
    noRequest:
      event.requestId === undefined
        ? "No request was kept: this came from a poll, a watch, a command or a message."
        : "Its request has been pruned.",
    pushes,
    preview: content && meta ? { content, meta } : undefined,
    canReplay: canReplay(event),
  };
}

export async function health(hub: Hub): Promise<Health> {
  const { host, ports, sessions, sources, events, refusals, warnings } = await overview(hub);
  const now = hub.store.now();
  const first = (Math.floor(now / HOUR) - 23) * HOUR;
  const busyHours = hub.store.insight.hours(first);
  const listeners = [
    ...Object.entries(host?.listeners ?? {}),
    ...ports.map((port) => [port.name, port] as const),
  ];
  const { tunnel } = host ?? {};
  const { public_url } = hub.settings.config;
  return {
    sessions: sessions.map((session) => {
      const { id, agent, dir, hearing, busy, headless, counts } = session;
      return {
        id,
        agent,
        dir,
        hearing,
        busy,
        headless,
        counts,
        scope: describeScope(session.scope),
        attention: describeAttention(session),
      };
    }),
    sources: Object.keys(sources),
    states: events,
    hours: Array.from(
      { length: 24 },
      (_, i) =>
        busyHours.find(({ at }) => at === first + i * HOUR) ?? {
          at: first + i * HOUR,
          received: 0,
          pushed: 0,
        },
    ),
    parts: [
      {
        name: "host",
        lines: [
          `process ${host?.pid}, up ${formatDuration(now - (host?.startedAt ?? now))}`,
          ...listeners.map(([name, each]) => `${name}: ${each.error ?? localUrl(each)}`),
        ],
        isWrong: listeners.some(([, { error }]) => error),
      },
      {
        name: "tunnel",
        lines: [
          tunnel
            ? `${tunnel.program}: ${tunnel.url ?? tunnel.error ?? "starting"}`
            : (public_url ?? "none, so only this machine can send webhooks"),
        ],
        isWrong: tunnel?.error !== undefined,
      },
      ...Object.entries(sources).map(([name, lines]) => ({ name, lines })),
      { name: "warnings", lines: warnings, isWrong: true },
    ].filter(({ lines }) => lines.length > 0),
    refusals: refusals.map((refusal) => describeRefusal(refusal, now)),
  };
}
