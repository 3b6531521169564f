import type { Socket } from "node:net";
import { confirm } from "../pipeline/receipts.ts";
import { reopenUnfinished } from "../pipeline/unfinished.ts";
import { answerLine, type HookCall } from "./hook-protocol.ts";
import type { Inbox } from "./inbox.ts";
import type { SessionParts } from "./parts.ts";
import type { PublishedState } from "./published-state.ts";
import type { Residence } from "./residence.ts";
import { SubagentCalls } from "./subagent-calls.ts";
import type { Waker } from "./waker.ts";

export interface HookedSession {
  state: PublishedState;
  residence: Residence;
  waker: Waker;
  inbox: Inbox;
  /** In a turn, or in a call to one of el's tools. */
  isBusy(): boolean;
}

const PROMPT_RECEIPT = { text: "its push started a turn", cause: "prompt" } as const;

/** Follows a session's turns, as its hooks report them. */
export class HookServer {
  readonly subagentCalls = new SubagentCalls();
  readonly #parts: SessionParts;
  readonly #session: HookedSession;
  #turn = { busy: false, at: 0 };
  #lastServed: Promise<unknown> = Promise.resolve();

  constructor(parts: SessionParts, session: HookedSession) {
    this.#parts = parts;
    this.#session = session;
  }

  /** An interrupted turn fires no hook, and so seems to go on until the next. */
  get isInTurn(): boolean {
    return this.#turn.busy;
  }

  async serve(line: string, caller: Socket): Promise<void> {
    let isKept = false;
    try {
      const call = JSON.parse(line) as HookCall;
      if (call.event === "subagent_call") {
        if (call.toolUse) this.subagentCalls.announce(call.toolUse);
        return;
      }
      // Claude Code waits for this hook, so its answer waits for nothing.
      if (call.event === "tool_ended" && !call.wait) {
        caller.end(answerLine({ show: this.#session.inbox.takeLinesToShow() }));
      }
      // One at a time: whether a hook may wait can depend on the one before it.
      const served = this.#lastServed.then(() => this.#apply(call, caller));
      this.#lastServed = Promise.allSettled([served]);
      isKept = await served;
    } finally {
      if (!isKept && !caller.writableEnded) caller.end(answerLine());
    }
  }

  /** Returns whether the caller is kept as the waiter. */
  async #apply(call: HookCall, caller: Socket): Promise<boolean> {
    const { state, residence, waker } = this.#session;
    if (call.event === "moved_away") {
      this.#turn = { busy: false, at: call.at };
      waker.release();
      await residence.vacate();
      return false;
    }
    const isLatest = call.at >= this.#turn.at;
    if (isLatest) await this.#followConversation(call);
    const isKept = call.wait && state.profile.listens && !state.presence.vacant;
    if (isKept) waker.adopt(caller);
    await this.#followTurn(call, isLatest);
    return isKept;
  }

  async #followConversation({ event, conversation, source, cwd }: HookCall): Promise<void> {
    const { residence } = this.#session;
    if (conversation) await residence.recognise(conversation, source);
    if (event === undefined || event === "idle") return;
    if (source !== "startup") await residence.occupy();
    const hasMovedInTurn = event !== "prompt" && (this.#turn.busy || event !== "started");
    if (!cwd) return;
    this.#parts.lifetime.background("follow its folder", residence.followCwd(cwd, hasMovedInTurn));
  }

  async #followTurn(call: HookCall, isLatest: boolean): Promise<void> {
    const { store, lifetime } = this.#parts;
    const { state, waker, isBusy } = this.#session;
    const { event, busy, at, receipt } = call;
    const wasBusy = this.#turn.busy;
    if (busy !== undefined && isLatest) this.#turn = { busy, at };
    if (wasBusy && isLatest && (event === "prompt" || event === "idle")) waker.turnInterrupted();
    if (wasBusy && !this.#turn.busy) waker.turnEnded();
    if (event === "prompt") waker.turnBegan();

    // A hook of el 0.1 names no event.
    const hasFinished = isLatest && (event ? event === "turn_ended" : busy === false);
    const hasFailed = isLatest && event === "turn_failed";
    if (hasFinished || hasFailed) state.presence.turnFailed = hasFailed || undefined;
    const published = state.publish(() => {
      store.sessions.change(state.id, { activeAt: store.now(), busy: isBusy(), hooked: true });
      if (hasFinished) store.assignments.settle(state.id);
      if (hasFailed) {
        reopenUnfinished(store, state.id, ["inbox", "prompt"]);
        waker.turnFailed();
      }
      if (receipt === undefined || store.pushes.find(state.id, receipt) === undefined) return;
      confirm(store, state.id, receipt, PROMPT_RECEIPT);
      store.sessions.change(state.id, { hearing: "hears" });
    });
    // A store that cannot be written must not cost the session its waiter.
    lifetime.background("note a hook", published);
    await Promise.allSettled([published]);
    waker.check();
  }
}
