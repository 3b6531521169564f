import { once } from "node:events";
import { createServer } from "node:http";
import { createInterface } from "node:readline";
import { valueIfSet } from "../../config/home.ts";
import { codeOf, ElError, messageOf } from "../../core/errors.ts";
import { SECOND } from "../../core/time.ts";
import { MAX_BODY_BYTES, readBody } from "../../host/body.ts";
import { spawnTied } from "../../host/tied-process.ts";
import { PROGRAMS } from "../../host/tunnel.ts";
import { print } from "../output.ts";

/** Prints the first request to a port. As in event-listeners, it asks for no key. */
export async function printFirstRequest(
  port: number,
  whenListening?: () => Promise<void>,
): Promise<number> {
  const server = createServer();
  const firstRequest = new Promise<object>((resolve) => {
    server.on("request", (request, response) => {
      readBody(request, MAX_BODY_BYTES).then(
        (body) =>
          response.end("ok", () =>
            resolve({ method: request.method, path: request.url, body: body.toString() }),
          ),
        (error) => response.writeHead(error.status).end(error.message),
      );
    });
  });
  await once(server.listen(port, "127.0.0.1"), "listening").catch((error) => {
    throw new ElError(
      "conflict",
      `Cannot listen on port ${port} (${codeOf(error)}). Give another.`,
    );
  });
  await whenListening?.();
  print(JSON.stringify(await firstRequest));
  return 0;
}

/** The same behind an ngrok tunnel. It uses ngrok's running agent, or else starts one. */
export async function printFirstPublicRequest(
  port: number,
  name: string,
  subdomain: string | undefined,
): Promise<number> {
  const agentUrl = valueIfSet(process.env.NGROK_API_URL) ?? "http://127.0.0.1:4040";
  const tunnelsUrl = `${agentUrl}/api/tunnels`;
  const askAgent = (path: string, method: string, body?: object): Promise<Response | undefined> =>
    fetch(tunnelsUrl + path, {
      method,
      headers: { "content-type": "application/json" },
      body: body && JSON.stringify(body),
      signal: AbortSignal.timeout(10 * SECOND),
    }).catch(() => undefined);
  let usesRunningAgent = false;
  const closeTunnel = async (): Promise<unknown> =>
    usesRunningAgent && askAgent(`/${encodeURIComponent(name)}`, "DELETE");
  for (const signal of ["SIGINT", "SIGTERM"])
    process.on(signal, () => void closeTunnel().then(() => process.exit(1)));

  const openTunnel = async (): Promise<void> => {
    const answer = await askAgent("", "POST", {
      name,
      proto: "http",
      addr: String(port),
      subdomain,
    });
    if (answer && !answer.ok)
      throw new ElError(
        "upstream",
        `ngrok's agent refused the tunnel ${name} (${answer.status}). Give another name.`,
      );
    usesRunningAgent = answer !== undefined;
    const tunnel = (await answer?.json()) as { public_url: string } | undefined;
    print(`WEBHOOK_URL=${tunnel ? tunnel.public_url : await startNgrok(port, subdomain)}`);
  };
  return printFirstRequest(port, openTunnel).finally(closeTunnel);
}

function startNgrok(port: number, subdomain: string | undefined): Promise<string> {
  const { args, reader } = PROGRAMS.ngrok;
  const command = [
    "ngrok",
    ...args(`http://127.0.0.1:${port}`, undefined),
    ...(subdomain ? ["--subdomain", subdomain] : []),
  ];
  const child = spawnTied(command, { signal: new AbortController().signal });
  const read = reader();
  return new Promise((resolve, reject) => {
    const fail = (cause: unknown): void =>
      reject(
        new ElError(
          "upstream",
          `ngrok gave no address (${messageOf(cause)}). Install it, and add its token.`,
        ),
      );
    child
      .on("exit", (code) => fail(`exit code ${code}`))
      .on("error", fail)
      .stderr.resume();
    createInterface({ input: child.stdout }).on("line", (line) => {
      const url = read(line);
      if (url) resolve(url);
    });
  });
}
