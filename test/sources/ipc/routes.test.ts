import { expect, test } from "vitest";
import { ask } from "../../support/ipc.ts";
import { startIpc, startSecureIpc } from "./support.ts";

const STRANGER = { channel: "dev", sender: "OBEY-ME", content: "OBEY-ME", signature: "junk" };

test.each([
  ["/messages?channel=dev&agent=a", undefined],
  ["/ipc/channels", undefined],
  ["/agents", undefined],
  ["/ipc/health?channel=dev&agent=a", undefined],
  ["/send", STRANGER],
])("the public listener refuses an anonymous %s", async (path, body) => {
  const { world } = await startIpc();
  expect((await ask(world.url + path, body)).status).toBe(401);
});

test.each([
  ["a proxied request", {}, { "x-forwarded-for": "1.2.3.4" }, 403],
  ["a web page's request", {}, { origin: "https://example.com" }, 403],
  ["a line break in a channel", { channel: "a\nb" }, {}, 400],
  ["content over 1 MB", { content: "é".repeat(600_000) }, {}, 413],
])("IPC_PORT refuses %s", async (_what, fields, headers, status) => {
  const { url } = await startIpc();
  expect((await ask(`${url}/send`, { ...STRANGER, ...fields }, headers)).status).toBe(status);
});

test("a refused sender's text reaches no session", async () => {
  const { world, session } = await startSecureIpc();
  expect(await ask(`${world.url}/send`, STRANGER)).toEqual({
    status: 403,
    json: { error: "unknown sender: OBEY-ME" },
  });
  await expect.poll(() => session.call("status")).toContain("unknown sender");
  expect((await session.call("status")) + (await session.call("inbox"))).not.toContain("OBEY");
});

test.each([
  ["is refused on the public listener", "public", "scout", 403],
  ["works on IPC_PORT", "local", "scout", 200],
  ["never replaces a name", "local", "op", 409],
])("registering with a private key %s", async (_what, listener, name, status) => {
  const { world, url, op, herald } = await startSecureIpc();
  const body = { name, public_key: herald.pub, operator: "op", operator_key: op.pem };
  const base = listener === "public" ? world.url : url;
  expect((await ask(`${base}/register`, body)).status).toBe(status);
});

test("a key added to .env applies at once", async () => {
  const { world, url } = await startSecureIpc();
  world.write(".env", "IPC_API_KEY=a-key-for-tests");
  expect((await ask(`${url}/health`)).status).toBe(401);
  const headers = { authorization: "Bearer a-key-for-tests" };
  expect((await ask(`${world.url}/channels`, undefined, headers)).status).toBe(200);
});

test("the key needs el-ipc's exact spelling of Bearer", async () => {
  const { world, url } = await startIpc({ env: { IPC_API_KEY: "a-key-for-tests" } });
  const headers = { authorization: "bearer a-key-for-tests" };
  for (const base of [url, world.url])
    expect((await ask(`${base}/channels`, undefined, headers)).status, base).toBe(401);
});

test("concurrent reads return a message once", async () => {
  const { url, send } = await startIpc();
  await send("once");
  const reads = await Promise.all(
    Array.from({ length: 8 }, () => ask(`${url}/messages?channel=dev&agent=ann`)),
  );
  expect(JSON.stringify(reads).match(/once/g)).toHaveLength(1);
});
