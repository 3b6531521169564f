/**
 * The life of an event:
 *
 *   held ──► ready ──► pushed ──► seen
 *     └────────┴─────────┴──────► ignored | superseded | expired
 *
 * `held` waits for a debounce window or a look-up. `ready` waits for a session, or for its
 * session's next push. `pushed` goes back to `ready` when its session ends or passes it on, and
 * `seen` to `pushed` when the turn that saw it never finishes.
 */
import { OPEN_STATES, STATES, type State } from "../core/event.ts";
import { formatDuration } from "../core/format.ts";
import type { Reason } from "../store/events.ts";
import type { Store } from "../store/store.ts";

interface Transition {
  from: readonly State[];
  to: State;
  wording(...details: never[]): string;
}

/** A new event may start with any of the reasons that lead from here. */
const HELD: State[] = ["held"];
const OUT: State[] = ["ready", "pushed"];

/** Every way from one state to another, by the code of its reason. */
const TRANSITIONS = {
  received: { from: HELD, to: "held", wording: () => "received" },
  gathering: {
    from: HELD,
    to: "held",
    wording: (ms: number) => `gathering related events for ${formatDuration(ms)}`,
  },
  looking_up: { from: HELD, to: "held", wording: (sourcesWords: string) => sourcesWords },
  lookup_failed: {
    from: HELD,
    to: "held",
    wording: (cause: string) => `its look-up failed and will be tried again: ${cause}`,
  },
  replay_requested: {
    from: STATES.filter((state) => state !== "held"),
    to: "held",
    wording: () => "a replay was asked for",
  },

  waiting: {
    from: OPEN_STATES,
    to: "ready",
    wording: (noTaker: string) => `waiting for a session: ${noTaker}`,
  },
  routed: {
    from: OPEN_STATES,
    to: "ready",
    wording: (sessions: string[], why: string) => `routed to ${sessions.join(", ")}: ${why}`,
  },
  over_limit: {
    from: ["ready"],
    to: "ready",
    wording: (session: string) => `past the push limit of ${session}: inbox has it`,
  },

  pushed: {
    from: OUT,
    to: "pushed",
    wording: (session: string) => `pushed to ${session}, which has not confirmed it`,
  },
  counted: {
    from: OUT,
    to: "pushed",
    wording: (session: string) => `counted in a push to ${session}: unseen until inbox returns it`,
  },
  confirmed: {
    from: OUT,
    to: "seen",
    wording: (session: string, evidence: string) => `confirmed by ${session}: ${evidence}`,
  },
  unfinished: {
    from: ["seen"],
    to: "pushed",
    wording: (session: string) => `${session} got it in a turn that never finished`,
  },

  ignored: { from: HELD, to: "ignored", wording: (sourcesWords: string) => sourcesWords },
  superseded: {
    from: OPEN_STATES,
    to: "superseded",
    wording: (label: string) => `superseded by ${label}`,
  },
  replaced: { from: HELD, to: "superseded", wording: (id: string) => `reported as part of ${id}` },

  withdrawn: { from: OPEN_STATES, to: "expired", wording: (sourcesWords: string) => sourcesWords },
  lookup_given_up: {
    from: HELD,
    to: "expired",
    wording: (cause: string) => `its look-up kept failing: ${cause}`,
  },
  not_taken: {
    from: ["ready"],
    to: "expired",
    wording: (waitedMs: number, noTaker: string) =>
      `no session took it in ${formatDuration(waitedMs)}: ${noTaker}`,
  },
  addressee_ended: {
    from: OPEN_STATES,
    to: "expired",
    wording: () => "the session it was addressed to ended",
  },
} satisfies Record<string, Transition>;

type TransitionCode = keyof typeof TRANSITIONS;
/** The codes in an event's history. A reply adds a line there and changes no state. */
export type ReasonCode = TransitionCode | "replied";

export function reason<Code extends TransitionCode>(
  code: Code,
  ...details: Parameters<(typeof TRANSITIONS)[Code]["wording"]>
): Reason {
  const { from, to, wording }: Transition = TRANSITIONS[code];
  return { code, from, state: to, text: wording(...(details as never[])) };
}

/** Makes a transition, unless the event is in none of the states that it leads from. */
export function move(
  { events, assignments }: Pick<Store, "events" | "assignments">,
  seq: number,
  why: Reason,
): void {
  const isNoLongerNews = why.state === "superseded" || why.state === "expired";
  if (events.move(seq, why) && isNoLongerNews) assignments.withdraw(seq);
}

export function noteReply({ events }: Pick<Store, "events">, seq: number, thread: string): void {
  events.note(seq, { code: "replied" satisfies ReasonCode, text: `replied in ${thread}` });
}
