import { once } from "node:events";
import { createServer, request } from "node:http";
import { getRequestListener } from "@hono/node-server";
import { onTestFinished } from "vitest";

/** Serves a Hono app on loopback until the test ends. Returns its address. */
export async function serveApp(app, port = 0) {
  const server = createServer(getRequestListener(app.fetch, { overrideGlobalObjects: false }));
  await once(server.listen(port, "127.0.0.1"), "listening");
  const close = () => server.close().closeAllConnections();
  onTestFinished(close);
  return { url: `http://127.0.0.1:${server.address().port}`, close };
}

/** Unlike `fetch`, it gives full control of the headers and timing. `send` writes the body. */
export function rawRequest(
  url,
  { method = "POST", headers = {}, send = (outgoing) => outgoing.end() },
) {
  return new Promise((resolve, reject) => {
    const outgoing = request(url, { method, headers, agent: false }, async (response) => {
      const text = Buffer.concat(await response.toArray()).toString();
      resolve({ status: response.statusCode, headers: response.headers, text });
      outgoing.destroy();
    });
    outgoing.on("error", reject);
    send(outgoing);
  });
}
