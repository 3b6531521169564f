import type { JSX } from "preact";
import type { Notification } from "../../core/event.ts";
import type { EventDetail } from "../shapes.ts";
import { api, useLive } from "./api.ts";
import { Action, Badge, clock, Empty, Text } from "./parts.tsx";

function Sent({ content, meta }: Notification): JSX.Element {
  const attributes = Object.entries(meta).map(([key, value]) => ` ${key}="${value}"`);
  return (
    <Text>
      <span class="faint">{`<channel source="el"${attributes.join("")}>\n`}</span>
      {content}
      <span class="faint">{"\n</channel>"}</span>
    </Text>
  );
}

function after(ms: number): string {
  return ms < 1000
    ? `+${ms} ms`
    : ms < 120_000
      ? `+${(ms / 1000).toFixed(1)} s`
      : `+${Math.round(ms / 60_000)} min`;
}

export function Detail({ id }: { id: string }): JSX.Element | null {
  const { data: event, error } = useLive<EventDetail>(`/api/events/${id}`);
  if (!event) return error ? <Empty title={error} /> : null;
  const { request, pushes, preview, timeline } = event;
  return (
    <article>
      <a class="back" href="#events">
        ← All events
      </a>
      <div class="heading">
        <div>
          <h2>{event.title}</h2>
          <p class="faint">
            {event.source} · {event.kind} · <code>{event.id}</code>
          </p>
        </div>
        {event.canReplay && (
          <Action run={() => api(`/api/events/${id}/replay`, "POST")}>Replay</Action>
        )}
      </div>
      <p class={`verdict ${event.state}`}>
        <Badge tone={event.state}>{event.state}</Badge> <span>{event.reason}</span>
      </p>
      <ol class="timeline" aria-label="Timeline">
        {timeline.map(({ at, label, reason }, i) => (
          <li key={`${at}${label}${reason}`}>
            <b>{label}</b>
            <time>{i === 0 ? clock(at) : after(at - event.receivedAt)}</time>
            <span>{reason}</span>
          </li>
        ))}
      </ol>
      <div class="sides">
        <div>
          <h3>What came in</h3>
          {request ? (
            <Text>
              <span class="faint">
                {Object.entries(request.headers).map(([name, value]) => `${name}: ${value}\n`)}
              </span>
              {`\n${request.body}`}
            </Text>
          ) : (
            <p class="none">{event.noRequest}</p>
          )}
        </div>
        <div>
          <h3>What Claude got</h3>
          {pushes.slice(-3).map((push) => (
            <div key={`${push.session}${push.at}`}>
              <Sent {...push} />
              <p class="faint">
                Pushed to {push.session} at {clock(push.at)}
              </p>
            </div>
          ))}
          {pushes.length === 0 && <p class="none">Nothing was pushed.</p>}
          {preview && (
            <>
              <h3>How it reads in the inbox</h3>
              <Sent {...preview} />
            </>
          )}
        </div>
      </div>
    </article>
  );
}
