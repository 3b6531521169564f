import { type Reach, reachOf } from "../core/reach.ts";
import { safeName } from "../core/safe-text.ts";
import type { Session } from "../core/session.ts";

export interface ReachWording {
  /** A few words, for a badge or a status line. */
  label: string;
  /** It follows a remark on pushes, so it starts in lower case. */
  clause: string;
  /** Given if the user should do something. */
  cure?: string;
}

const WORDINGS: Record<Reach, ReachWording> = {
  waiter: { label: "listening", clause: "the hook wakes it" },
  woken: { label: "woken", clause: "it has just been woken" },
  pushes: { label: "listening", clause: "they wake it" },
  unproven: { label: "not known to hear", clause: "nothing else can wake it" },
  no_waiter: {
    label: "cannot be woken",
    clause: "no hook is waiting, so it cannot be woken",
    cure: "Send it any prompt. If that does not help, run `el init` and start it again.",
  },
  not_listening: {
    label: "cannot be woken",
    clause: "it cannot be woken, as it was not started by `el claude`",
  },
  no_stream: {
    label: "cannot be woken",
    clause: "it has opened no stream, so it cannot be woken",
    cure: "Have it open one with GET /mcp, or call inbox.",
  },
  stream_closed: {
    label: "stream closed",
    clause: "its stream has closed, so it cannot be woken",
    cure: "Connect it again, unless it has ended.",
  },
  suspended: {
    label: "suspended",
    clause: "it is suspended, so it cannot be woken",
    cure: "Run `fg` in its terminal.",
  },
  headless: {
    label: "run under -p",
    clause: "it is a run under -p, and gets only its own watches",
  },
  spare: {
    label: "spare",
    clause: "Claude Code keeps it ready for a new task, and it gets nothing",
  },
  left: { label: "moved", clause: "its conversation has moved on, and it gets nothing" },
};

const WOKEN_IN_A_TURN = "it was woken, and hears once its tool call or permission prompt has ended";
const NO_HOOKS = "No hook has reached it: run `el init`, and start it again.";

/** Whether a session can be woken, in the words of `status`, `doctor` and the console. */
export function describeReach(session: Session): ReachWording {
  const reach = reachOf(session);
  const { hooked, listens, remote, publishesState } = session;
  const wording = WORDINGS[reach];
  if (reach === "woken" && session.busy) return { ...wording, clause: WOKEN_IN_A_TURN };
  if (remote || !["unproven", "no_waiter", "not_listening"].includes(reach)) return wording;
  if (!listens) return { ...WORDINGS.not_listening, cure: howToListen(session) };
  if (!hooked) return { ...wording, cure: NO_HOOKS };
  if (publishesState) return wording;
  const clause = "its el is too old to say whether a hook is waiting";
  return { ...wording, clause, cure: "Reconnect el there with /mcp." };
}

function howToListen({ presence: { conversation } }: Session): string {
  const resume = conversation ? `--resume ${safeName(conversation)}` : "--continue";
  return `Start it again with \`el claude ${resume}\`, or after \`el init --wake always\`.`;
}
