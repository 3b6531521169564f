import { createWorld, freePort } from "../../support/world.ts";

/**
 * A session with a chat port. It runs in this process, or with `built` as `el agent-http`. The
 * OpenAI log is off unless a test turns it on, since in this process `~` is the real home.
 */
export async function startChat(dialect, { built = false, env = {}, config = {} } = {}) {
  const port = String(await freePort());
  const portVariable = dialect === "openai" ? "OPENAI_COMPAT_PORT" : "CLAUDE_HTTP_PORT";
  const choosesDialect = dialect === "agentapi" && !built;
  const world = await createWorld({
    config: { ...config, chat: { ...(choosesDialect && { dialect }), ...config.chat } },
    env: { OPENAI_COMPAT_LOG_LEVEL: "none", ...(!built && { [portVariable]: port }), ...env },
  });
  const dialectFlag = dialect === "agent-http" ? [] : ["--dialect", dialect];
  const session = await (built
    ? world.session({ args: ["agent-http", "--port", port, ...dialectFlag] })
    : world.inProcessSession());
  const url = `http://127.0.0.1:${port}`;
  return {
    world,
    session,
    port,
    url,
    get: async (path) => (await fetch(url + path)).json(),

    /** Sends text as it is, and anything else as JSON. */
    post: (body) =>
      fetch(`${url}/message`, {
        method: "POST",
        ...(typeof body === "string"
          ? { body }
          : { body: JSON.stringify(body), headers: { "content-type": "application/json" } }),
      }),

    /** Answers the next push in these pieces, and returns the push. */
    async reply(...pieces) {
      const push = await session.next();
      for (const [i, text] of pieces.entries()) {
        const done = i < pieces.length - 1 ? false : undefined;
        await session.call("reply", { event_id: push.meta.event_id, text, done });
      }
      return push;
    },
  };
}
