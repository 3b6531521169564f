import { z } from "zod";
import type { Settings } from "../../config/load.ts";
import type { PermissionView } from "../../console/shapes.ts";
import { ElError } from "../../core/errors.ts";
import { newId } from "../../core/ids.ts";
import { neutralise, truncate } from "../../core/safe-text.ts";
import type { Source } from "../../core/source.ts";

interface Asked extends PermissionView {
  session: string;
  behavior?: "allow" | "deny";
}

const MAX_PREVIEW = 20_000;
const request = z.object({
  request_id: z.string().regex(/^[a-km-z]{5}$/),
  tool_name: z.string(),
  description: z.string().default(""),
  input_preview: z.string().default(""),
});

/**
 * Claude Code's tool approvals, in the console. A request is never an event and an answer never comes from one, so no
 * sender and no tool call can give it.
 */
export function permissions({ config }: Settings): Source {
  const { permissions: isOn, permission_ms } = config.console;
  return {
    name: "permissions",
    capabilities: isOn ? ["claude/channel/permission"] : [],

    attach({ id: session, agent, remote }, ctx, client) {
      if (!isOn || remote) return;
      client.on("notifications/claude/channel/permission_request", async (params) => {
        const { request_id, tool_name, description, input_preview } = request.parse(params);
        const shown = (text: string): string =>
          ctx.mask(neutralise(truncate(text, MAX_PREVIEW))) +
          (text.length > MAX_PREVIEW ? "\n[cut: answer at the terminal]" : "");
        const key = newId("pm");
        const expiresAt = ctx.now() + permission_ms;
        await ctx.update((tx) =>
          tx.set(
            key,
            {
              key,
              session,
              agent,
              tool: shown(tool_name),
              description: shown(description),
              preview: shown(input_preview),
              expiresAt,
            } satisfies Asked,
            permission_ms,
          ),
        );
        while (!ctx.signal.aborted) {
          const changed = ctx.nextChange();
          const asked = ctx.storage.get<Asked>(key);
          if (asked?.behavior)
            await client.notify("notifications/claude/channel/permission", {
              request_id,
              behavior: asked.behavior,
            });
          if (!asked || asked.behavior) return;
          await changed(expiresAt - ctx.now(), ctx.signal);
        }
      });
    },

    localRoutes: [
      {
        method: "GET",
        path: "/api/permissions",
        ownerOnly: true,
        handle(_request, ctx) {
          const running = ctx.sessions().map(({ session }) => session.id);
          const open = ctx.storage
            .list<Asked>("pm_")
            .filter(({ behavior, session }) => !behavior && running.includes(session));
          return Response.json(open.sort((a, b) => a.expiresAt - b.expiresAt));
        },
      },
      {
        method: "POST",
        path: "/api/permissions/:key/:behavior{allow|deny}",
        ownerOnly: true,
        async handle({ params: { key = "", behavior } }, ctx) {
          await ctx.update((tx) => {
            const asked = tx.get<Asked>(key);
            if (!asked || asked.behavior)
              throw new ElError("conflict", "That request has been answered, or has expired.");
            tx.set(key, { ...asked, behavior }, permission_ms);
          });
          return Response.json({ ok: true });
        },
      },
    ],
  };
}
