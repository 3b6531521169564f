import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import type { HttpBindings } from "@hono/node-server";
import type { Hono } from "hono";
import { codeOf, messageOf } from "../core/errors.ts";
import type { Logger } from "../core/source.ts";
import { Alarm, backoff, SECOND } from "../core/time.ts";
import type { ListenerRecord } from "../delivery/host-record.ts";
import type { Fetch } from "../delivery/hub.ts";

export type App = Hono<{ Bindings: HttpBindings }>;

/**
 * Serves an app. A busy port is never fatal: it is reported, and tried again until it is free. Resolves after the
 * first attempt, with how to stop.
 */
export async function keepListening(
  load: () => Promise<{ fetch: Fetch }>,
  { host, port }: { host: string; port: number },
  log: Logger,
  onState: (state: ListenerRecord) => Promise<void> | void,
): Promise<() => void> {
  const limits = {
    headersTimeout: 15 * SECOND,
    requestTimeout: 60 * SECOND,
    connectionsCheckingInterval: 5 * SECOND,
  };
  // Longer than a tunnel keeps an idle connection, which would else be reset under a delivery.
  const server = createServer({ ...limits, keepAliveTimeout: 120 * SECOND }, (request, response) =>
    serve(request, response),
  );
  // Most sessions never get a request, so what answers one is loaded for the first.
  let loading: Promise<RequestListener> | undefined;
  let serve: RequestListener = (request, response) => {
    loading ??= Promise.all([import("@hono/node-server"), load()]).then(
      ([{ getRequestListener }, app]) => {
        serve = getRequestListener(app.fetch as App["fetch"]);
        return serve;
      },
    );
    loading.then(
      (loaded) => loaded(request, response),
      (error) => {
        log.warn(`The listener on port ${port} cannot answer`, error);
        response.writeHead(500).end();
      },
    );
  };
  let attempts = 0;
  let stopped = false;
  const retry = new Alarm(() => void attempt());

  const attempt = async (): Promise<void> => {
    try {
      await once(server.listen({ port, host, backlog: 2048 }), "listening");
      if (stopped) server.close();
      else await onState({ host, port: (server.address() as AddressInfo).port });
      server.on("error", (error) => log.warn(`The listener on port ${port} had a fault`, error));
    } catch (cause) {
      const error =
        codeOf(cause) === "EADDRINUSE"
          ? `port ${port} is held by another program. Stop that program or choose another port; el keeps trying`
          : `cannot listen on ${host}:${port} (${messageOf(cause)}). Choose another address or port`;
      if (!stopped) retry.set(backoff(attempts, 25, SECOND));
      if (attempts++ > 0) return;
      await onState({ host, port, error });
    }
  };

  await attempt();
  return () => {
    stopped = true;
    retry.clear();
    server.close();
    server.closeAllConnections();
  };
}
