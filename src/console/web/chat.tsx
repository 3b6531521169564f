import type { JSX } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import type { SessionView, TurnView } from "../shapes.ts";
import { api, TOKEN_KEY, useStream } from "./api.ts";
import { Markdown } from "./markdown.tsx";
import { Empty } from "./parts.tsx";
import { NoSession } from "./sessions.tsx";

function Turn({ turn: { text, answer, state, error } }: { turn: TurnView }): JSX.Element {
  return (
    <li>
      <p class="mine">{text}</p>
      {answer && <Markdown text={answer} />}
      {state === "queued" && <p class="faint">Waiting for its turn</p>}
      {state === "running" && <p class="faint working">Claude is working</p>}
      {error && <p class="error">{error}</p>}
    </li>
  );
}

export function Chat({ session }: { session: string }): JSX.Element {
  const path = `/api/chat/${session}`;
  const [turns, setTurns] = useState(new Map<number, TurnView>());
  const [draft, setDraft] = useState("");
  const [problem, setProblem] = useState<string>();
  const link = useStream(path, (data) =>
    setTurns(
      (known) =>
        new Map([
          ...known,
          ...(JSON.parse(data) as TurnView[]).map((turn) => [turn.id, turn] as const),
        ]),
    ),
  );
  const scroller = useRef<HTMLDivElement>(null);
  const isAtEnd = useRef(true);
  useEffect(() => {
    if (isAtEnd.current && turns.size > 0)
      scroller.current?.scrollTo(0, scroller.current.scrollHeight);
  }, [turns]);

  const send = (event: Event): void => {
    event.preventDefault();
    if (!draft.trim()) return;
    setDraft("");
    setProblem(undefined);
    isAtEnd.current = true;
    api(path, "POST", { text: draft }).catch((error) => {
      setDraft(draft);
      setProblem(`Not sent: ${error.message}`);
    });
  };

  if (link === "locked") {
    return (
      <Empty title="This port has a key">
        <input
          type="password"
          aria-label="Key"
          placeholder="CLAUDE_HTTP_API_KEY"
          onInput={(event) => localStorage.setItem(TOKEN_KEY, event.currentTarget.value.trim())}
        />
      </Empty>
    );
  }
  return (
    <div class="chat">
      <div
        class="scroll"
        ref={scroller}
        role="log"
        onScroll={({ currentTarget: box }) =>
          (isAtEnd.current = box.scrollHeight - box.scrollTop - box.clientHeight < 60)
        }
      >
        {link === "live" && turns.size === 0 && (
          <Empty title="Write to this session">
            <p>It works in its project as if you had typed there, and answers here.</p>
          </Empty>
        )}
        <ol>
          {[...turns.values()].map((turn) => (
            <Turn key={turn.id} turn={turn} />
          ))}
        </ol>
      </div>
      {(problem || link === "lost") && (
        <p class="error" role="alert">
          {problem ?? "The session cannot be reached. Trying again."}
        </p>
      )}
      <form onSubmit={send}>
        <textarea
          aria-label="Message"
          placeholder="Message (Shift+Enter for a new line)"
          rows={2}
          value={draft}
          onInput={(event) => setDraft(event.currentTarget.value)}
          onKeyDown={(event) =>
            event.key === "Enter" && !event.shiftKey && !event.isComposing && send(event)
          }
        />
        <button type="submit" class="primary">
          Send
        </button>
      </form>
    </div>
  );
}

export function ChatWithSessions({
  sessions: all,
  chosen,
}: {
  sessions: SessionView[];
  chosen?: string;
}): JSX.Element {
  const sessions = all.filter(({ headless }) => !headless);
  const id = chosen ?? sessions[0]?.id;
  // Fixed in the address, so that a message never goes to another session because this one has
  // ended.
  useEffect(() => void (id && !chosen && location.replace(`#chat/${id}`)), [id, chosen]);
  if (!id) return <NoSession />;
  return (
    <>
      <nav class="picker" aria-label="Sessions">
        {sessions.map((session) => (
          <a
            key={session.id}
            class="button"
            href={`#chat/${session.id}`}
            aria-current={session.id === id || undefined}
          >
            {session.agent} <span class="faint">{session.scope}</span>
          </a>
        ))}
      </nav>
      <Chat key={id} session={id} />
    </>
  );
}
