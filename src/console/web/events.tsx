import type { JSX } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { STATES } from "../../core/event.ts";
import type { EventList, EventSummary, Health } from "../shapes.ts";
import { api, useLive } from "./api.ts";
import { Detail } from "./detail.tsx";
import { Chart } from "./health.tsx";
import { Badge, clock, Empty } from "./parts.tsx";

/** The page never holds many more rows than this, however many are stored. */
const ENOUGH = 50;

/** The server looks at a few thousand events a time, so a rare word takes several requests. */
async function search(
  filter: Record<string, string>,
  before: number | undefined,
  isStale: () => boolean,
): Promise<EventList> {
  const events: EventSummary[] = [];
  let next = before;
  do {
    const page = await api<EventList>(
      `/api/events?${new URLSearchParams({ ...filter, before: String(next ?? "") })}`,
    );
    events.push(...page.events);
    next = page.next;
  } while (next && events.length < ENOUGH && !isStale());
  return { events, next };
}

function Row({ event, isChosen }: { event: EventSummary; isChosen: boolean }): JSX.Element {
  return (
    <li>
      <a href={`#events/${event.id}`} aria-current={isChosen || undefined}>
        <Badge tone={event.state}>{event.state}</Badge>
        <span class="title">{event.title}</span>
        <time>{clock(event.receivedAt)}</time>
        <span class="reason">{event.reason}</span>
      </a>
    </li>
  );
}

function FirstSteps({ hasSession }: { hasSession: boolean }): JSX.Element {
  return (
    <Empty title="No events yet">
      <ol>
        <li>
          {hasSession ? "A session is running. " : "Start a session in your project: "}
          {!hasSession && <code>el claude</code>}
        </li>
        <li>
          Send it a sample: <code>el trigger ci-failure</code>
        </li>
        <li>
          For real ones, give el a token: <code>gh auth login</code>
        </li>
      </ol>
    </Empty>
  );
}

export function Events({ health, chosen }: { health: Health; chosen?: string }): JSX.Element {
  const [filter, setFilter] = useState({ text: "", state: "", source: "" });
  const [pages, setPages] = useState<number[]>([]);
  const [showsIgnored, setShowsIgnored] = useState(false);
  // Whoever searches, or asks for a state, gets all that matches.
  const canFold = !filter.text && !filter.state;
  const query = { ...filter, except: canFold && !showsIgnored ? "ignored" : "" };
  const { data } = useLive(JSON.stringify([query, pages]), (isStale) =>
    search(query, pages.at(-1), isStale),
  );
  const root = useRef<HTMLDivElement>(null);
  const change = (key: string) => (event: { currentTarget: { value: string } }) => {
    setFilter({ ...filter, [key]: event.currentTarget.value });
    setPages([]);
  };

  useEffect(() => {
    const onKey = (event: KeyboardEvent): void => {
      const isTyping = (event.target as Element).matches("input, select, textarea, pre");
      const step = { ArrowDown: 1, j: 1, ArrowUp: -1, k: -1 }[event.key];
      if (
        event.metaKey ||
        event.ctrlKey ||
        event.altKey ||
        (isTyping && !(event.key === "ArrowDown" && event.target instanceof HTMLInputElement))
      )
        return;
      const rows = [...(root.current?.querySelectorAll<HTMLAnchorElement>(".rows a") ?? [])];
      const row = step && rows[rows.findIndex(({ hash }) => hash === location.hash) + step];
      if (row) {
        row.focus();
        location.replace(row.hash);
      } else if (event.key === "/") root.current?.querySelector("input")?.focus();
      else if (event.key === "Escape") location.hash = "events";
      else return;
      event.preventDefault();
    };
    addEventListener("keydown", onKey);
    return () => removeEventListener("keydown", onKey);
  }, []);

  const total = Object.values(health.states).reduce((sum, n) => sum + n, 0);
  const { ignored = 0 } = health.states;
  const { next } = data ?? {};
  const toggleIgnored = (): void => {
    setShowsIgnored(!showsIgnored);
    setPages([]);
  };
  return (
    <div class={`split ${chosen ? "has-detail" : ""}`} ref={root}>
      <section class="list" aria-label="Events">
        <div class="filters">
          <input
            type="search"
            aria-label="Search"
            placeholder={`Search ${total.toLocaleString()} events  ( / )`}
            value={filter.text}
            onInput={change("text")}
          />
          <select aria-label="State" value={filter.state} onChange={change("state")}>
            <option value="">Any state</option>
            {STATES.map((state) => (
              <option key={state}>{state}</option>
            ))}
          </select>
          <select aria-label="Source" value={filter.source} onChange={change("source")}>
            <option value="">Any source</option>
            {health.sources.map((source) => (
              <option key={source}>{source}</option>
            ))}
          </select>
        </div>
        {health.refusals.length > 0 && (
          <a class="notice" href="#health">
            {health.refusals.at(-1)}
          </a>
        )}
        {canFold && ignored > 0 && (
          <button type="button" class="folded" onClick={toggleIgnored}>
            {showsIgnored ? "Hide" : "Show"} {ignored.toLocaleString()} ignored
          </button>
        )}
        <div class="scroll">
          {total === 0 && <FirstSteps hasSession={health.sessions.length > 0} />}
          {total > 0 && data?.events.length === 0 && (
            <Empty
              title={
                query.except && !filter.source ? "Nothing that mattered yet" : "No event matches"
              }
            />
          )}
          <ul class="rows">
            {data?.events.map((event) => (
              <Row key={event.id} event={event} isChosen={event.id === chosen} />
            ))}
          </ul>
          <div class="pager">
            {pages.length > 0 && (
              <button type="button" onClick={() => setPages(pages.slice(0, -1))}>
                Newer
              </button>
            )}
            {next && (
              <button type="button" onClick={() => setPages([...pages, next])}>
                Older
              </button>
            )}
          </div>
        </div>
      </section>
      <section class="detail scroll" aria-label="The chosen event">
        {chosen ? (
          <Detail id={chosen} />
        ) : (
          <>
            <Chart hours={health.hours} />
            {total > 0 && (
              <p class="hint">
                Choose an event to see what came in, what Claude got, and why. The arrow keys move
                through the list.
              </p>
            )}
          </>
        )}
      </section>
    </div>
  );
}
