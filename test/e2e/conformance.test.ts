import { once } from "node:events";
import { createServer, request } from "node:http";
import { resolve } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { createWorld, freePort } from "../support/world.ts";

/** The others call tools, prompts and resources that only the suite's own sample server has. */
const SCENARIOS = [
  "server-initialize",
  "ping",
  "tools-list",
  "resources-list",
  "resources-subscribe",
  "resources-unsubscribe",
  "server-sse-multiple-streams",
  "dns-rebinding-protection",
];

test("/mcp passes the conformance scenarios that apply to it", async () => {
  const port = await freePort();
  const world = await createWorld({ env: { MCP_PORT: String(port) } });
  await world.serve();
  const authorization = `Bearer ${(await world.run(["open", "--token"])).stdout.trim()}`;
  // The suite cannot send a token, so this adds it and changes nothing else.
  const adder = createServer((incoming, outgoing) => {
    const options = {
      host: "127.0.0.1",
      port,
      path: incoming.url,
      method: incoming.method,
      headers: { ...incoming.headers, authorization },
    };
    const passed = request(options, (answer) =>
      answer
        .on("error", () => outgoing.destroy())
        .pipe(outgoing.writeHead(answer.statusCode, answer.headers)),
    );
    incoming.pipe(passed.on("error", () => outgoing.destroy()));
  });
  await once(adder.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => adder.close().closeAllConnections());

  // Versions after 0.1.13 need Node 22.
  const via = [process.execPath, resolve("node_modules/.bin/conformance")];
  for (const scenario of SCENARIOS) {
    const { code, stdout, stderr } = await world.run(
      ["server", "--url", `http://127.0.0.1:${adder.address().port}/mcp`, "--scenario", scenario],
      { via },
    );
    expect(stdout + stderr, scenario).toMatch(/Passed: ([1-9]\d*)\/\1, 0 failed/);
    expect(code, scenario).toBe(0);
  }
});
