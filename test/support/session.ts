import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { expect } from "vitest";

/**
 * The SDK's client over a child of the test's own, which can then be sent any signal. Any other
 * output is a failure.
 */
function transportOver({ child }) {
  let pending = "";
  const transport = {
    async start() {
      child.stdout.on("data", (data) => {
        const lines = (pending + data).split("\n");
        pending = lines.pop();
        for (const line of lines) transport.onmessage(JSON.parse(line));
      });
      child.on("close", () => transport.onclose?.());
    },
    send: async (message) => child.stdin.write(`${JSON.stringify(message)}\n`),
    close: async () => child.stdin.end(),
  };
  return transport;
}

/** A session of the built command. */
export async function connectSession(
  world,
  { dir = undefined, env = {}, args = [], via = undefined, argv0 = undefined, joined = true },
) {
  const running = world.spawn(args, { env: { CLAUDE_PROJECT_DIR: dir, ...env }, via, argv0 });
  return connectClient(running, transportOver(running), joined);
}

/** Connects the SDK's client, and adds to `running` what a test does with a session. */
export async function connectClient(running, transport, joined = true) {
  const client = new Client({ name: "test", version: "1" });
  const pushes = [];
  const notifications = [];
  let taken = 0;
  client.fallbackNotificationHandler = async (notification) => {
    if (notification.method === "notifications/claude/channel") pushes.push(notification.params);
    else notifications.push(notification);
  };
  await client.connect(transport);

  const session = Object.assign(running, {
    client,
    pushes,
    notifications,

    /** The next push that this test has not looked at yet. */
    async next() {
      await expect
        .poll(() => pushes.length, { interval: 5, message: "no push came" })
        .toBeGreaterThan(taken);
      return pushes[taken++];
    },

    async attempt(name, args = {}, options = undefined) {
      const result = await client.callTool({ name, arguments: args }, undefined, options);
      return { text: result.content[0].text, isError: result.isError === true };
    },

    async call(name, args = {}) {
      const { text, isError } = await session.attempt(name, args);
      expect(isError, text).toBe(false);
      return text;
    },

    async fail(name, args = {}) {
      const { text, isError } = await session.attempt(name, args);
      expect(isError, text).toBe(true);
      return text;
    },
  });
  // A tool call is answered only once the session has joined.
  if (joined) await session.attempt("ack", { event_id: "none" });
  return session;
}
