import { mkdtempSync } from "node:fs";
import { rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { TestOptions, TestSession } from "./test-types.ts";

/**
 * Starts a whole el with one session, inside this process, in a temporary home and on a free port.
 * Nothing is delayed by the push limit, and nothing is polled.
 *
 * @example
 * const env = { DEPLOY_TOKEN: "a-token" };
 * const session = await createTestSession({ sources: [deploys], env });
 * const headers = { authorization: "Bearer a-token" };
 * await fetch(`${session.url}/deploys`, { method: "POST", headers, body });
 * const { meta } = await session.next();
 * await session.call("reply", { event_id: meta.event_id, text: "Thanks" });
 * await session.close();
 */
export async function createTestSession(options: TestOptions): Promise<TestSession> {
  const { connectTestSession } = await import("./test-session.ts");
  const home = mkdtempSync(join(tmpdir(), "el-test-"));
  let openSessions = 0;
  const leaveHome = async (): Promise<void> => {
    if (--openSessions === 0) await rm(home, { recursive: true, force: true });
  };

  const start = async ({ sources, env: given }: TestOptions): Promise<TestSession> => {
    const env = {
      WEBHOOK_PORT: "0",
      MCP_PORT: "0",
      EL_MAX_PUSHES_PER_MINUTE: "0",
      CLAUDE_PROJECT_DIR: home,
      ...given,
      EL_HOME: home,
    };
    openSessions++;
    const session = await connectTestSession(sources, env).catch(async (error) => {
      await leaveHome();
      throw error;
    });
    let closed: Promise<void> | undefined;
    return {
      ...session,
      startSession(other = {}) {
        // On the same port, so that `url` still holds after this session has taken over as host.
        const inherited = { ...given, WEBHOOK_PORT: new URL(session.url).port };
        return start({ sources: other.sources ?? sources, env: { ...inherited, ...other.env } });
      },
      close() {
        closed ??= session.close().finally(leaveHome);
        return closed;
      },
    };
  };
  return start(options);
}
