import type { CheckoutPublisher } from "../cluster/checkout-publisher.ts";
import { childController } from "../core/abort.ts";
import { SECOND, waitAtMost } from "../core/time.ts";
import { callSession } from "./call-session.ts";
import type { Conversation } from "./conversations.ts";
import { findOrigin } from "./origin.ts";
import type { SessionParts } from "./parts.ts";
import type { PublishedState } from "./published-state.ts";
import { nextWorkDir } from "./work-dir.ts";

/** The process that a conversation has left may be stopped. */
const LEAVE_WAIT_MS = 2 * SECOND;

/** Follows a conversation into this process, from folder to folder, and out again. */
export class Residence {
  /** Undefined for a connection to `/mcp`, which has no folder. */
  checkout: CheckoutPublisher | undefined;
  readonly #parts: SessionParts;
  readonly #state: PublishedState;
  readonly #life: AbortSignal;
  readonly #attachSources: (signal: AbortSignal) => void;
  #stay: AbortController | undefined;
  #lastCwd: string | undefined;

  constructor(
    parts: SessionParts,
    state: PublishedState,
    life: AbortSignal,
    attachSources: (signal: AbortSignal) => void,
  ) {
    this.#parts = parts;
    this.#state = state;
    this.#life = life;
    this.#attachSources = attachSources;
  }

  /** A conversation that el knows goes on as it was: after `--resume`, or a restart of el alone. */
  start(): void {
    const state = this.#state;
    const known = state.conversations.get(state.presence.conversation);
    if (known) state.continueFrom(known);
    if (known?.dir === state.profile.dir) state.presence.workDir = known.workDir;
    this.#readCheckout();
    if (!state.presence.vacant) this.#restartSources();
  }

  /** A hook has named the conversation. `source` says how it started, if it has just done so. */
  async recognise(id: string, source: string | undefined): Promise<void> {
    const state = this.#state;
    // `/branch` also says "fork", with an id that is new to a server that was running.
    const isNewProcess = [undefined, id].includes(state.profile.client.sessionId);
    const resumed = source === "resume" && state.conversations.get(id);
    if (resumed) state.continueFrom(resumed);
    state.presence.conversation = id;
    if (!isNewProcess) return;
    const origin = await findOrigin(state.conversations, state, source, this.#parts.env);
    const { listens, movedFrom, isCopy } = origin;
    if (isCopy) state.presence.isCopy = true;
    if (listens) state.keepListening();
    if (movedFrom) await this.#moveIn(movedFrom);
  }

  async followCwd(cwd: string, isInTurn: boolean): Promise<void> {
    if (cwd === this.#lastCwd) return;
    this.#lastCwd = cwd;
    const state = this.#state;
    const dir = nextWorkDir(state.workDir, cwd, isInTurn);
    if (dir === state.workDir) return;
    state.presence.workDir = dir;
    this.#readCheckout();
    await Promise.all([this.checkout?.publish(), state.publish()]);
  }

  /** Somebody is at work in this process, whatever el took it for. */
  async occupy(): Promise<void> {
    const state = this.#state;
    if (!state.presence.vacant) return;
    state.presence.vacant = undefined;
    await state.publish(() => state.chooseName());
    this.#restartSources();
  }

  async vacate(): Promise<void> {
    this.#stay?.abort();
    await this.#state.change({ vacant: "left" });
  }

  async #moveIn(conversation: Conversation): Promise<void> {
    const { store, home } = this.#parts;
    const state = this.#state;
    const formerId = conversation.sessions.at(-1) as string;
    const call = { event: "moved_away" as const, at: Date.now(), wait: false };
    const { workDir } = state;
    state.continueFrom(conversation);
    // Under the same name and project folder, it gets the former session's messages and watches.
    state.profile = { ...state.profile, agent: conversation.agent, dir: conversation.dir };
    state.presence = { ...state.presence, workDir, vacant: undefined };
    await state.publish((router) => {
      const former = store.sessions.get(formerId);
      const own = store.sessions.get(state.id);
      if (!former || !own) return;
      // Said for it as well, in this commit, so that no other session can take its events first.
      store.sessions.change(formerId, { presence: { ...former.presence, vacant: "left" } });
      store.sessions.change(state.id, { confirmed: former.confirmed });
      router.followConversation(formerId, own);
    });
    await waitAtMost(LEAVE_WAIT_MS, callSession(home.run, formerId, call));
    await state.publish(() => state.chooseName());
    this.#restartSources();
  }

  #restartSources(): void {
    this.#stay?.abort();
    this.#stay = childController(this.#life);
    this.#attachSources(this.#stay.signal);
  }

  #readCheckout(): void {
    const { id, profile, workDir } = this.#state;
    if (profile.remote || this.#life.aborted) return;
    const { scopes } = this.#parts.eventLog;
    scopes.stopPublishing(id);
    this.checkout = scopes.startPublishing(id, workDir);
  }
}
