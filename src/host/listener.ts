import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import type { ListenerRecord } from "../cluster/host-record.ts";
import { onAbort } from "../core/abort.ts";
import { codeOf, messageOf } from "../core/errors.ts";
import { Alarm, backoff, SECOND } from "../core/time.ts";
import type { App, HostParts } from "./parts.ts";

export interface Served {
  /** Most sessions never get a request, so this is called only for the first. */
  createApp(): Promise<App>;
  /** Hears the first failure to listen, and the success. */
  onState(state: ListenerRecord): Promise<void> | void;
}

type ListenerParts = Pick<HostParts, "lifetime" | "isEmbedded">;

const LIMITS = {
  headersTimeout: 15 * SECOND,
  requestTimeout: 60 * SECOND,
  connectionsCheckingInterval: 5 * SECOND,
  // Longer than a tunnel keeps an idle connection, which would else be reset under a delivery.
  keepAliveTimeout: 120 * SECOND,
};

/**
 * Serves an app until the signal aborts. A busy port is never fatal: it is reported, and tried
 * again until it is free. Resolves after the first attempt.
 */
export async function keepListening(
  parts: ListenerParts,
  { host, port }: { host: string; port: number },
  signal: AbortSignal,
  { createApp, onState }: Served,
): Promise<void> {
  const { log } = parts.lifetime;
  const server = createServer(LIMITS, lazyListener(parts, createApp));
  const retry = new Alarm(() => void attempt());
  let failures = 0;

  const attempt = async (): Promise<void> => {
    try {
      await once(server.listen({ port, host, backlog: 2048 }), "listening");
      server.on("error", (error) => log.warn(`The listener on port ${port} had a fault`, error));
      if (signal.aborted) server.close();
      else await onState({ host, port: (server.address() as AddressInfo).port });
    } catch (cause) {
      if (!signal.aborted) retry.set(backoff(failures, 25, SECOND));
      if (failures++ === 0)
        await onState({ host, port, error: whyNotListening(cause, host, port) });
    }
  };

  await attempt();
  onAbort(signal, () => {
    retry.clear();
    server.close().closeAllConnections();
  });
}

function lazyListener(parts: ListenerParts, createApp: Served["createApp"]): RequestListener {
  let loaded: RequestListener | undefined;
  let loading: Promise<RequestListener> | undefined;
  const load = async (): Promise<RequestListener> => {
    const [{ getRequestListener }, app] = await Promise.all([
      import("@hono/node-server"),
      createApp(),
    ]);
    loaded = getRequestListener(app.fetch, { overrideGlobalObjects: !parts.isEmbedded });
    return loaded;
  };
  return (request, response) => {
    if (loaded) return loaded(request, response);
    loading ??= load();
    loading.then(
      (listener) => listener(request, response),
      (error) => {
        parts.lifetime.log.warn("A listener cannot answer", error);
        response.writeHead(500).end();
      },
    );
  };
}

function whyNotListening(cause: unknown, host: string, port: number): string {
  return codeOf(cause) === "EADDRINUSE"
    ? `port ${port} is held by another program. Stop that program or choose another port; ` +
        "el keeps trying"
    : `cannot listen on ${host}:${port} (${messageOf(cause)}). Choose another address or port`;
}
