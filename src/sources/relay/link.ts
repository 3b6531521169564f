import { randomUUID } from "node:crypto";
import {
  type JetStreamClient,
  type JetStreamManager,
  jetstream,
  jetstreamManager,
} from "@nats-io/jetstream";
import type { NatsConnection } from "@nats-io/transport-node";
import type { Settings } from "../../config/load.ts";
import type { Config } from "../../config/schema.ts";
import { messageOf } from "../../core/errors.ts";
import { oneLine } from "../../core/safe-text.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { backoff, DAY, SECOND, sleep } from "../../core/time.ts";
import type { Peers } from "../built-in.ts";
import { connectToNats } from "./connect.ts";
import { publishOutbox } from "./publish.ts";
import { subscribe } from "./subscribe.ts";

export interface Link {
  config: Config["relay"];
  ctx: SourceContext;
  peers: Peers;
  nats: NatsConnection;
  js: JetStreamClient;
  manager: JetStreamManager;
  /** Tells this machine from the others, for good. */
  machine: string;
  /** Runs `work` again until it succeeds or the signal aborts. Meanwhile `status` shows what fails. */
  persist<T>(what: string, work: () => Promise<T>, signal?: AbortSignal): Promise<T | undefined>;
}

const REQUEST_MS = 3 * SECOND;

/** The host's connection to NATS: it sends what the outbox has, and takes what this machine's sessions want. */
export async function runLink(settings: Settings, peers: Peers, ctx: SourceContext): Promise<void> {
  const note = (key: string, value: string | undefined): Promise<void> =>
    ctx
      .update((tx) => (value ? tx.set(key, value, 30 * DAY) : tx.delete(key)))
      .catch((error) => ctx.log.warn("could not note its state", error));
  const persist: Link["persist"] = async (what, work, signal = ctx.signal) => {
    const key = `problem:${what}`;
    for (let tries = 0; !signal.aborted; tries++) {
      try {
        const result = await work();
        if (ctx.storage.get(key)) await note(key, undefined);
        return result;
      } catch (error) {
        const problem = ctx.mask(`Cannot ${what}, and keeps trying: ${oneLine(messageOf(error))}`);
        if (!signal.aborted && problem !== ctx.storage.get(key)) {
          ctx.log.warn(problem);
          await note(key, problem);
        }
        await sleep(backoff(tries, SECOND / 4, 5 * SECOND), signal);
      }
    }
    return undefined;
  };

  const machine = await ctx.update((tx) => {
    for (const problem of tx.list<string>("problem:"))
      tx.delete(`problem:${/^Cannot (.*?), and keeps/.exec(problem)?.[1]}`);
    tx.delete("connection");
    if (!tx.get("machine")) tx.set("machine", randomUUID().replaceAll("-", "").slice(0, 16));
    return tx.get("machine") as string;
  });
  const startedAt = ctx.now();
  const nats = await persist("reach NATS", async () => connectToNats(settings));
  if (!nats) return;
  ctx.signal.addEventListener("abort", () => void nats.close());

  const follow = async (): Promise<never> => {
    await note("connection", `connected to ${nats.getServer()}`);
    for await (const { type } of nats.status()) {
      if (type === "disconnect") await note("connection", "NATS is out of reach");
      if (type === "reconnect") await note("connection", `connected to ${nats.getServer()}`);
    }
    throw (await nats.closed()) ?? new Error("the connection to NATS was closed");
  };
  const [js, manager] = [
    jetstream(nats, { timeout: REQUEST_MS }),
    await jetstreamManager(nats, { timeout: REQUEST_MS, checkAPI: false }),
  ];
  const link: Link = {
    config: settings.config.relay,
    ctx,
    peers,
    nats,
    js,
    manager,
    machine,
    persist,
  };
  await Promise.all([
    follow(),
    publishOutbox(link),
    link.config.publish || subscribe(link, startedAt),
  ]);
}
