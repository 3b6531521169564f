import type { JSX } from "preact";
import type { SessionView, WatchView } from "../shapes.ts";
import { api, useLive } from "./api.ts";
import { Action, Badge, clock, Empty } from "./parts.tsx";

const HEARING = {
  hears: ["seen", "pushes arrive"],
  deaf: ["ignored", "pushes do not arrive"],
  unknown: ["ignored", "pushes not proven yet"],
} as const;

export function NoSession(): JSX.Element {
  return (
    <Empty title="No session is running">
      <p>Start one in your project. Events wait for it for 24 hours.</p>
      <pre>el claude</pre>
    </Empty>
  );
}

function Watches({ watches }: { watches: WatchView[] }): JSX.Element {
  return (
    <ul class="watches" aria-label="Watches">
      {watches.map(({ id, about, deadline }) => (
        <li key={id}>
          <code>{id}</code>
          <span>
            waits for {about} {deadline && <span class="faint">until {clock(deadline)}</span>}
          </span>
          <Action run={() => api(`/api/watches/${id}`, "DELETE")}>Cancel</Action>
        </li>
      ))}
    </ul>
  );
}

export function Sessions({ sessions }: { sessions: SessionView[] }): JSX.Element {
  const { data: watches = [] } = useLive<WatchView[]>("/api/watches");
  const paused = watches.filter(({ session }) => !sessions.some(({ id }) => id === session));
  return (
    <div class="page scroll">
      {sessions.length === 0 && <NoSession />}
      {sessions.map(
        ({ id, agent, dir, scope, attention, hearing, canBeWoken, reach, busy, counts }) => (
          <section key={id} class="card">
            <div class="heading">
              <h2>
                {agent} <Badge tone={canBeWoken ? "seen" : "expired"}>{reach}</Badge>{" "}
                <Badge tone={HEARING[hearing][0]}>{HEARING[hearing][1]}</Badge>{" "}
                {busy && <Badge tone="pushed">in a turn</Badge>}
              </h2>
              <a class="button" href={`#chat/${id}`}>
                Chat
              </a>
            </div>
            <p>{scope}</p>
            <p class="faint">
              <code>{dir}</code> · <code>{id}</code>
            </p>
            <p class="counts">
              {Object.entries(counts).map(([label, n]) => (
                <span key={label}>
                  <b>{n.toLocaleString()}</b> {label}
                </span>
              ))}
            </p>
            <p class={canBeWoken ? "faint" : ""}>{attention}</p>
            <Watches watches={watches.filter(({ session }) => session === id)} />
          </section>
        ),
      )}
      {paused.length > 0 && (
        <section class="card">
          <h2>Watches that wait for their project's next session</h2>
          <Watches watches={paused} />
        </section>
      )}
    </div>
  );
}
