import { provesDead } from "../cluster/sockets.ts";
import { ElError } from "../core/errors.ts";
import type { Lifetime } from "../core/lifetime.ts";
import type { Session } from "../core/session.ts";
import type { Client, Reply, Resource, Summary } from "../core/source.ts";
import type { SourceContext } from "../core/source-context.ts";
import { SECOND, sleep } from "../core/time.ts";
import { type Batch, notificationIdOf } from "../pipeline/batches.ts";
import type { MountedSource } from "./mount.ts";
import type { Owners } from "./owners.ts";
import { LAST_FAULT, supervise } from "./supervise.ts";

/** When an owner dies, a standby takes over well within this time. */
const TAKEOVER_MS = 2 * SECOND;
const TAKEOVER_CHECK_MS = 25;

/** The sources that this process has loaded, and the calls to them that belong to no listener. */
export class Sources {
  readonly builtIn: MountedSource[];
  readonly userSources: MountedSource[];
  readonly all: MountedSource[];
  readonly owners: Owners;
  /** The names of the user's sources that this process owns at the moment. */
  readonly owned = new Set<string>();
  readonly #lifetime: Lifetime;

  constructor(
    { builtIn, userSources }: { builtIn: MountedSource[]; userSources: MountedSource[] },
    owners: Owners,
    lifetime: Lifetime,
  ) {
    this.builtIn = builtIn;
    this.userSources = userSources;
    this.all = [...builtIn, ...userSources];
    this.owners = owners;
    this.#lifetime = lifetime;
  }

  find(name: string): MountedSource | undefined {
    return this.all.find(({ source }) => source.name === name);
  }

  /** For a command that works on one built-in source's own state. */
  contextOf(name: string): SourceContext {
    const mounted = this.find(name);
    if (!mounted) throw new ElError("not_found", `This process has no source named ${name}.`);
    return mounted.ctx;
  }

  /** Runs a source's background work until the signal aborts. */
  start({ source, ctx }: MountedSource, signal: AbortSignal): void {
    if (!source.start) return;
    const work = supervise(ctx, signal, (own) => source.start?.(own));
    this.#lifetime.background(`start ${source.name}`, work);
  }

  /** Runs every source's background work for one session, until the signal aborts. */
  attach(session: () => Promise<Session>, client: Client, signal: AbortSignal): void {
    for (const { source, ctx } of this.all.filter(({ source }) => source.attach)) {
      const work = supervise(ctx, signal, async (own) =>
        source.attach?.(await session(), own, client),
      );
      this.#lifetime.background(`attach ${source.name}`, work);
    }
  }

  resources(session: Session): Resource[] {
    return this.all.flatMap(({ source, ctx }) => source.resources?.(session, ctx) ?? []);
  }

  /** A faulty `summarize` costs its wording, and never the notification. */
  summarize(batch: Batch): Summary {
    const { source, ctx } = this.find(batch[0].source) ?? {};
    try {
      const summary = source?.summarize?.(batch) ?? {};
      const texts = [summary.title, summary.instruction];
      if (texts.every((text) => typeof (text ?? "") === "string")) return summary;
      throw new ElError("fault", "its title and instruction must be text");
    } catch (error) {
      ctx?.log.warn(`could not summarize ${notificationIdOf(batch[0])}`, error);
      return {};
    }
  }

  /** By source, its lines for `status`. */
  async status(): Promise<Record<string, string[]>> {
    const lines: Record<string, string[]> = {};
    for (const { source, ctx } of this.all) {
      try {
        const own = (await source.status?.(ctx)) ?? [];
        lines[source.name] = [own, ctx.storage.get<string>(LAST_FAULT) ?? []].flat();
      } catch (error) {
        ctx.log.warn("could not give its status", error);
        lines[source.name] = ["its status is unknown: el's log has the cause"];
      }
    }
    return lines;
  }

  /** A user's source answers in the process that owns it. A built-in one answers anywhere. */
  async reply(reply: Reply, signal: AbortSignal): Promise<unknown> {
    const name = reply.event.source;
    const isBuiltIn = this.builtIn.some(({ source }) => source.name === name);
    for (const giveUpAt = performance.now() + TAKEOVER_MS; performance.now() < giveUpAt; ) {
      const owner = isBuiltIn || this.owned.has(name) ? undefined : this.owners.get(name);
      // An owner of el 0.1 takes no replies, and left them to the session.
      if (!owner?.token) return replyWith(this.find(name), reply);
      try {
        const { replyThroughOwner } = await import("./owner-calls.ts");
        return await replyThroughOwner(this.owners.socketOf(name), owner, reply, signal);
      } catch (error) {
        if (error instanceof ElError || signal.aborted) throw error;
        if (!provesDead(error)) throw ownerEnded(name, error);
        await sleep(TAKEOVER_CHECK_MS, signal);
      }
    }
    throw new ElError(
      "no_host",
      `No running process has the source ${name}, so nothing was sent. Start one that loads it.`,
    );
  }
}

export async function replyWith(
  mounted: MountedSource | undefined,
  reply: Reply,
): Promise<unknown> {
  if (mounted?.source.reply) return mounted.source.reply(reply, mounted.ctx);
  throw new ElError(
    "not_found",
    `This session has no source ${reply.event.source} to answer through.`,
  );
}

function ownerEnded(name: string, cause: unknown): ElError {
  return new ElError(
    "upstream",
    `The process that owns the source ${name} ended during this reply. It may have been sent ` +
      "all the same: look before you repeat it.",
    { cause },
  );
}
