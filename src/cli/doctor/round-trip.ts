import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { messageOf } from "../../core/errors.ts";
import type { Notification } from "../../core/event.ts";
import { SECOND, sleep } from "../../core/time.ts";
import { VERSION } from "../../core/version.ts";
import { localUrl, readHostRecord } from "../../delivery/host-record.ts";
import type { Hub } from "../../delivery/hub.ts";
import { probe } from "../../sources/github/samples.ts";
import { SECRET } from "../../sources/github/webhook.ts";
import { sendSigned } from "../send-signed.ts";
import { thisInstallation } from "../setup/claude-files.ts";
import { type Finding, fail, ok } from "./finding.ts";

const CHECK = "round trip";
const PATIENCE_MS = 8 * SECOND;

/** Starts el as Claude Code would, and follows a signed delivery through listener, log and push to its receipt. */
export async function checkRoundTrip(hub: Hub, canSign: boolean): Promise<Finding[]> {
  const { node, script } = thisInstallation();
  const { file } = hub.settings;
  // As a run under -p, this session takes no event but the one addressed to it.
  const env = {
    ...process.env,
    CLAUDE_CODE_ENTRYPOINT: "sdk-cli",
    ...(file && { EL_CONFIG: file }),
  } as Record<string, string>;
  const transport = new StdioClientTransport({
    command: node,
    args: [script],
    env,
    stderr: "ignore",
  });
  const client = new Client({ name: "el doctor", version: VERSION });
  const pushed = new Promise<Notification>((resolve) => {
    client.fallbackNotificationHandler = async ({ params }) =>
      resolve(params as unknown as Notification);
  });
  const patience = new AbortController();
  try {
    await client.connect(transport, { timeout: PATIENCE_MS });
    await client.callTool({ name: "inbox" });
    const session = hub.store.sessions.all().find(({ pid }) => pid === transport.pid);
    const listener = (await readHostRecord(hub))?.listeners.public;
    if (!session || !listener)
      return [fail(CHECK, "el started but found no host.", `See ${hub.settings.home.log}.`)];
    if (listener.error)
      return [
        fail(
          "port",
          `el is not listening: ${listener.error}.`,
          "WEBHOOK_PORT in el's .env chooses another.",
        ),
      ];

    const port = ok("port", `listening on ${localUrl(listener)}`);
    if (!canSign) return [port, fail(CHECK, "It cannot be tried without a secret.")];
    await sendSigned(
      localUrl(listener),
      await probe(session.id, hub.settings.variables.secrets(SECRET).at(-1)),
    );
    const push = await Promise.race([
      pushed,
      sleep(PATIENCE_MS + hub.settings.config.delivery.settle_ms, patience.signal),
    ]);
    if (!push)
      return [
        port,
        fail(
          CHECK,
          "The delivery was accepted, but no push came.",
          "`el events` says where it stopped.",
        ),
      ];
    await client.callTool({ name: "ack", arguments: { event_id: push.meta.event_id } });
    const { state, reason } = hub.store.events.stateOf(push.meta.event_id ?? "") ?? {};
    return [
      port,
      state === "seen"
        ? ok(CHECK, "a signed delivery was stored, pushed and confirmed")
        : fail(CHECK, `The receipt was lost: ${reason}.`),
    ];
  } catch (error) {
    return [fail(CHECK, messageOf(error))];
  } finally {
    patience.abort();
    await client.close();
  }
}
