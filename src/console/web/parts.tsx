import type { ComponentChildren, JSX } from "preact";
import { useState } from "preact/hooks";

export function clock(at: number): string {
  const date = new Date(at);
  const time = date.toLocaleTimeString([], { hourCycle: "h23" });
  return date.toDateString() === new Date().toDateString()
    ? time
    : `${date.toLocaleDateString([], { month: "short", day: "numeric" })} ${time.slice(0, 5)}`;
}

export function Badge({
  tone,
  children,
}: {
  tone: string;
  children: ComponentChildren;
}): JSX.Element {
  return <span class={`badge ${tone}`}>{children}</span>;
}

export function Empty({
  title,
  children,
}: {
  title: string;
  children?: ComponentChildren;
}): JSX.Element {
  return (
    <div class="empty">
      <h2>{title}</h2>
      {children}
    </div>
  );
}

/** A button that shows why its action failed. */
export function Action({
  run,
  tone = "",
  children,
}: {
  run: () => Promise<unknown>;
  tone?: string;
  children: ComponentChildren;
}): JSX.Element {
  const [state, setState] = useState<{ busy?: boolean; error?: string }>({});
  const click = (): void => {
    if (state.busy) return;
    setState({ busy: true });
    run().then(
      () => setState({}),
      (error) => setState({ error: error.message }),
    );
  };
  return (
    <span class="action">
      <button type="button" class={tone} aria-busy={state.busy} onClick={click}>
        {children}
      </button>
      {state.error && (
        <span class="error" role="alert">
          {state.error}
        </span>
      )}
    </span>
  );
}

/** Text as it is. It takes the focus, so that it can be scrolled by keyboard. */
export function Text({ children }: { children: ComponentChildren }): JSX.Element {
  // biome-ignore lint/a11y/noNoninteractiveTabindex: a box that scrolls must be reachable
  return <pre tabIndex={0}>{children}</pre>;
}
