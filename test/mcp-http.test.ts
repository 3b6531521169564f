import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { expect, onTestFinished, test } from "vitest";
import { run } from "./support/payloads.ts";
import { listenTo } from "./support/sse.ts";
import { createWorld, freePort } from "./support/world.ts";

test("/mcp gives each connection its own scope, resumes from the log, outlives its host, and starts no command", async () => {
  const url = new URL(`http://127.0.0.1:${await freePort()}/mcp`);
  const world = await createWorld({ env: { MCP_PORT: url.port } });
  const host = await world.serve();
  const headers = {
    authorization: `Bearer ${(await world.run(["open", "--token"])).stdout.trim()}`,
  };
  expect((await fetch(url, { method: "POST" })).status).toBe(401);
  const connect = async (repo) => {
    const reconnectionOptions = {
      initialReconnectionDelay: 100,
      maxReconnectionDelay: 100,
      reconnectionDelayGrowFactor: 1,
      maxRetries: 200,
    };
    const transport = new StreamableHTTPClientTransport(url, {
      requestInit: { headers },
      reconnectionOptions,
    });
    const client = Object.assign(new Client({ name: "test", version: "1" }), { heard: [] });
    client.fallbackNotificationHandler = async ({ params }) => client.heard.push(params.meta);
    await client.connect(transport);
    onTestFinished(() => client.close());
    await client.callTool({ name: "set_filter", arguments: { repo } });
    return client;
  };
  const [a, b] = [await connect("acme/a"), await connect("acme/b")];
  const names = (await a.listTools()).tools.map(({ name }) => name);
  expect([names.includes("watch"), names.includes("watch_command")]).toEqual([true, false]);
  expect(
    (await a.callTool({ name: "watch_command", arguments: { kind: "once", command: "true" } }))
      .isError,
  ).toBe(true);

  const fail = async (repo, workflowId) =>
    (await world.post(...run({ repo, workflowId }))).event_id;
  const [first, second, third] = [
    await fail("acme/a", 1),
    await fail("acme/b", 1),
    await fail("acme/b", 2),
  ];
  await expect
    .poll(() => [a, b].map(({ heard }) => heard.map(({ event_id }) => event_id)))
    .toEqual([[first], [second, third]]);

  const session = { ...headers, "mcp-session-id": b.transport.sessionId };
  await b.close();
  const [{ id }] = world.query("SELECT id FROM pushes WHERE notification_id = ?", second);
  const resumed = await listenTo(url, { ...session, "last-event-id": String(id) });
  await expect.poll(() => resumed.map(({ data }) => data.params.meta.event_id)).toEqual([third]);
  expect((await fetch(url, { method: "DELETE", headers: session })).status).toBe(200);
  await world.reaches(third, "ready");
  expect((await fetch(url, { headers: session })).status).toBe(404);

  await host.kill();
  await world.serve();
  await expect.poll(() => a.heard.slice(1)).toMatchObject([{ event_id: first, replayed: "true" }]);
  expect((await a.callTool({ name: "status" })).content[0].text).toContain(": acme/a\n");
});
