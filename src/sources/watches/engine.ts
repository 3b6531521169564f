import type { CodeHost } from "../../code-host/context.ts";
import { ChangeNotifier } from "../../core/change-notifier.ts";
import { ElError } from "../../core/errors.ts";
import { formatDuration } from "../../core/format.ts";
import type { Session } from "../../core/session.ts";
import type { Client } from "../../core/source.ts";
import type { Emission, SourceContext } from "../../core/source-context.ts";
import { backoff, DAY, HOUR, MINUTE, SECOND, sleep } from "../../core/time.ts";
import type { ToolCall } from "../../core/tool.ts";
import type { Result } from "./kind.ts";
import { KINDS } from "./kinds/index.ts";
import { type KindName, runsCommand } from "./names.ts";
import {
  changeWatch,
  ENDINGS,
  findWatch,
  finishWatch,
  openWatches,
  reportEvent,
  saveWatch,
  type Watch,
} from "./records.ts";
import { checkArguments, runWatch, type WatchSpec } from "./run-watch.ts";

export interface Request {
  kind: KindName;
  args: Record<string, unknown>;
  tool: string;
  blocking?: boolean;
  persistent?: boolean;
  timeout_seconds?: number;
  /** What its id begins with, if not its kind. */
  prefix?: string;
  standing?: boolean;
}

export interface EngineParts {
  session: Session;
  /** Its signal aborts when the session ends. */
  ctx: SourceContext;
  client: Client;
  codeHosts(): CodeHost[];
}

interface Running {
  order: WatchSpec;
  stop: AbortController;
  /** Resolves once it can miss nothing, or has ended. */
  armed: Promise<void>;
  ended: Promise<void>;
  /** How many calls wait for its result. */
  waiters: number;
}

const MAX_WATCHES = 500;
const MAX_COMMANDS = 50;
/** A call returns after this, even if its watch is still getting ready. */
const ARMING_MS = 5 * SECOND;
const PROGRESS_MS = 5 * SECOND;
/** Without hooks, or after an interrupted turn, a session may look busy for ever. */
const TURN_MS = 10 * MINUTE;

/** Runs one session's watches, in that session's own process. */
export class Engine {
  readonly #parts: EngineParts;
  readonly #ctx: SourceContext;
  readonly #running = new Map<string, Running>();
  readonly #begun = new ChangeNotifier();

  constructor(parts: EngineParts) {
    this.#parts = parts;
    this.#ctx = parts.ctx;
    this.#follow().catch((error) => parts.ctx.log.warn("could not follow its watches", error));
  }

  /** Starts a watch, or finds the same one running. With `call`, it waits for the result. */
  async start(request: Request, call?: ToolCall): Promise<Watch> {
    const wanted = this.#describe(request);
    const watch = await this.#ctx.update((tx) => {
      const own = openWatches(tx).filter(({ session }) => session === wanted.session);
      const sameness = ({ kind, args, persistent }: Omit<Watch, "id">): string =>
        JSON.stringify([kind, args, persistent]);
      // A timer that has run for a while is not the one that is asked for now.
      const isLate = ({ kind, persistent, startedAt }: Watch): boolean =>
        kind === "timer" &&
        !persistent &&
        wanted.startedAt - startedAt > (Number(wanted.args.seconds) * SECOND) / 10;
      const same = own.find((each) => sameness(each) === sameness(wanted) && !isLate(each));
      const isLonger = (wanted.deadline ?? Infinity) > (same?.deadline ?? Infinity);
      if (same)
        return (isLonger && changeWatch(tx, same.id, { deadline: wanted.deadline })) || same;
      if (
        own.length >= MAX_WATCHES ||
        (runsCommand(wanted.kind) &&
          own.filter(({ kind }) => runsCommand(kind)).length >= MAX_COMMANDS)
      ) {
        throw new ElError(
          "rate_limited",
          `A session may have ${MAX_WATCHES} watches, ${MAX_COMMANDS} of them commands. End some with cancel_watch.`,
        );
      }
      const number = (tx.get<number>("counter") ?? 0) + 1;
      tx.set("counter", number);
      const made = { ...wanted, id: `${request.prefix ?? wanted.kind}-${number}` };
      saveWatch(tx, made);
      return made;
    });
    const isNew = !this.#running.has(watch.id);
    const running = this.#running.get(watch.id) ?? this.#run(watch, false, request.standing);
    running.order.deadline = watch.deadline;
    if (call) {
      // A watch that was asked for before may run for longer than this call wants to wait.
      const maxMs =
        wanted.deadline && wanted.deadline !== watch.deadline
          ? wanted.deadline - wanted.startedAt
          : Infinity;
      const waited = await this.wait(watch.id, call, { cancels: isNew, maxMs });
      const detail = `Timed out after ${formatDuration(maxMs)}. The earlier watch for ${watch.about} goes on`;
      return waited.result
        ? waited
        : { ...waited, result: { status: "timeout", detail, endedAt: this.#ctx.now() } };
    }
    await Promise.race([running.armed, sleep(ARMING_MS, running.stop.signal)]);
    return findWatch(this.#ctx.storage, watch.id) ?? watch;
  }

  /** Waits for a watch's result, which is then not pushed as well. */
  async wait(
    id: string,
    call: ToolCall,
    { cancels = false, maxMs = Infinity } = {},
  ): Promise<Watch> {
    const running = this.#running.get(id);
    const startedAt = performance.now();
    if (running) running.waiters++;
    for (
      let waited = 0;
      running && this.#running.has(id) && !call.signal.aborted && waited < maxMs;
      waited = performance.now() - startedAt
    ) {
      call.progress(
        `Waited ${formatDuration(waited)} for ${findWatch(this.#ctx.storage, id)?.about}`,
      );
      await Promise.race([
        running.ended,
        sleep(Math.min(PROGRESS_MS, maxMs - waited), call.signal),
      ]);
    }
    if (running) running.waiters--;
    // A session that is ending cancels its calls too, and its watches should outlive it.
    if (call.signal.aborted && cancels && running?.waiters === 0 && !this.#ctx.signal.aborted)
      await this.cancel(id);
    return findWatch(this.#ctx.storage, id) as Watch;
  }

  async cancel(id: string): Promise<void> {
    await this.#ctx.emit((tx) =>
      finishWatch(
        tx,
        id,
        { status: "cancelled", detail: `Watch ${id} was cancelled` },
        this.#ctx.now(),
        "a session cancelled it",
      ),
    );
    this.#running.get(id)?.stop.abort();
  }

  /** Takes over a watch whose session has ended. */
  resume(watch: Watch): void {
    this.#run(watch, true);
  }

  #describe({
    kind,
    args: given,
    tool,
    blocking,
    standing,
    timeout_seconds,
    ...request
  }: Request): Omit<Watch, "id"> {
    const { session, ctx } = this.#parts;
    const args = checkArguments(kind, given);
    const { persistent: mode, describe } = KINDS[kind];
    const persistent =
      request.persistent ??
      (!blocking && (mode === "default" || (standing === true && mode === "allowed")));
    if (persistent && !mode)
      throw new ElError("bad_request", `A ${kind} watch ends by itself, and cannot be persistent.`);
    if (persistent && blocking)
      throw new ElError(
        "bad_request",
        "A watch cannot be both blocking and persistent. Leave one out.",
      );
    if (blocking && kind === "webhook")
      throw new ElError(
        "bad_request",
        "A webhook watch cannot block, since you need its URL first.",
      );
    const usualMs = persistent || standing || kind === "timer" ? 0 : blocking ? 5 * MINUTE : HOUR;
    const timeoutMs = timeout_seconds === undefined ? usualMs : timeout_seconds * SECOND;
    const startedAt = ctx.now();
    const survives = !session.headless && !standing;
    return {
      kind,
      args,
      about: describe(args),
      tool,
      persistent,
      startedAt,
      deadline: timeoutMs ? startedAt + timeoutMs : undefined,
      dir: session.dir,
      session: session.id,
      survives,
      standing,
    };
  }

  #run(watch: Watch, resumed: boolean, unasked = resumed): Running {
    const { ctx, session, codeHosts } = this.#parts;
    const { id } = watch;
    const stop = new AbortController();
    let arm = (): void => undefined;
    let isArmed = unasked;
    const armed = new Promise<void>((resolve) => {
      arm = resolve;
    });
    void sleep(ARMING_MS, stop.signal).then(() => (isArmed ||= !stop.signal.aborted));

    const finish = async (result: Result | undefined): Promise<void> => {
      // A call that is still open returns the result itself.
      const isReturned = running.waiters > 0 || (!isArmed && result?.status === "error");
      if (result)
        await this.#commit((tx) =>
          finishWatch(
            tx,
            id,
            result,
            ctx.now(),
            isReturned ? "the call that waited for it got it" : undefined,
          ),
        );
      this.#running.delete(id);
      arm();
      stop.abort();
      this.#tell("updated", id);
    };
    const ended = runWatch(watch, {
      ...watch,
      resumed,
      signal: AbortSignal.any([stop.signal, ctx.signal]),
      codeHosts,
      address() {
        const [local, outside] = [ctx.localUrl(), ctx.publicUrl()];
        if (!local && !resumed)
          throw new ElError(
            "no_host",
            "el's listener has no port, so no URL would reach it. status says why.",
          );
        return { url: outside ?? local ?? "", isPublic: outside !== undefined };
      },
      worksAlone() {
        const busy = ctx
          .sessions()
          .filter(
            ({ session: each }) => each.hooked && each.busy && ctx.now() - each.activeAt < TURN_MS,
          );
        return busy.length === 1 && busy[0]?.session.id === session.id;
      },
      onReady: (state, facts) => {
        isArmed = true;
        const saved = this.#commit((tx) => {
          changeWatch(tx, id, { state, facts });
          return [];
        });
        void saved.then(arm);
      },
      onReport: ({ detail, output }, state) => {
        const reported = this.#commit((tx) => {
          const current = changeWatch(tx, id, { state });
          return current ? reportEvent(current, detail, output) : [];
        });
        void reported.then(() => this.#tell("updated", id));
      },
    }).then(finish);
    const running: Running = { order: watch, stop, armed, ended, waiters: 0 };
    this.#running.set(id, running);
    this.#begun.notify();
    this.#tell("list_changed");
    return running;
  }

  /** There is no sender who would try again, so this does. */
  async #commit(emission: Emission): Promise<void> {
    const ctx = this.#ctx;
    for (let tries = 0; !ctx.signal.aborted; tries++) {
      try {
        await ctx.emit(emission);
        return;
      } catch (error) {
        if (tries === 0)
          ctx.log.warn("could not store a watch's report, and will try again", error);
        await sleep(backoff(tries, SECOND / 4, MINUTE), ctx.signal);
      }
    }
  }

  #tell(what: "updated" | "list_changed", id?: string): void {
    const { client, ctx } = this.#parts;
    if (ctx.signal.aborted) return;
    client
      .notify(`notifications/resources/${what}`, id ? { uri: `watch://${id}` } : {})
      .catch((error) => ctx.log.warn("could not reach its client", error));
  }

  /** Another process may end a watch: the host takes a webhook's request, and the console cancels. */
  async #follow(): Promise<void> {
    const ctx = this.#ctx;
    for (let known: unknown; !ctx.signal.aborted; ) {
      const changed =
        this.#running.size > 0 ? ctx.nextChange() : this.#begun.nextChange(ctx.signal);
      const endings = ctx.storage.get(ENDINGS);
      if (endings !== known)
        for (const [id, { stop }] of this.#running)
          if (findWatch(ctx.storage, id)?.result) stop.abort();
      known = endings;
      await changed(DAY, ctx.signal);
    }
  }
}
