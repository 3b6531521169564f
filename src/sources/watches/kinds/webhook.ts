import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { z } from "zod";
import { defineKind } from "../kind.ts";

/**
 * This only makes the URL. The host takes the request, in `../webhook-route.ts`, so that it is
 * stored even while no session runs.
 */
export const webhook = defineKind({
  args: z.object({}),
  persistent: "allowed",
  describe: () => "a request to its URL",
  async run(_args, watching) {
    watching.state ??= randomBytes(24).toString("base64url");
    const { url, isPublic } = watching.address();
    watching.ready({
      url: `${url}/watch/${watching.id}/${watching.state}`,
      reach: isPublic ? "public" : "this machine only, as no tunnel runs",
    });
    if (!watching.signal.aborted) await once(watching.signal, "abort");
    return undefined;
  },
});
