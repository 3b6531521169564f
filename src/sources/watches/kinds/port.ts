import { connect } from "node:net";
import { z } from "zod";
import { safeName } from "../../../core/safe-text.ts";
import { SECOND } from "../../../core/time.ts";
import { WATCH_ARGS } from "../arguments.ts";
import { defineKind } from "../kind.ts";
import { pollCondition } from "../poll-condition.ts";

function acceptsConnections(host: string, port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const end = (open: boolean): void => {
      socket.destroy();
      resolve(open);
    };
    const socket = connect({ host, port, timeout: SECOND, autoSelectFamily: true })
      .on("connect", () => end(true))
      .on("timeout", () => end(false))
      .on("error", () => end(false));
  });
}

export const port = defineKind({
  args: z.object({ host: WATCH_ARGS.host.default("localhost"), port: WATCH_ARGS.port }),
  persistent: "allowed",
  describe: ({ host, port }) => `${safeName(host)}:${port} to accept connections`,
  run: ({ host, port }, watching) =>
    pollCondition(
      watching,
      () => acceptsConnections(host, port),
      `${safeName(host)}:${port} is accepting connections`,
      `${safeName(host)}:${port} has closed`,
    ),
});
