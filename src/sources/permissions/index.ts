import { z } from "zod";
import type { Settings } from "../../config/load.ts";
import type { PermissionView } from "../../console/shapes.ts";
import { ElError } from "../../core/errors.ts";
import { newId } from "../../core/ids.ts";
import { neutralise, truncate } from "../../core/safe-text.ts";
import type { Source } from "../../core/source.ts";
import type { SourceContext } from "../../core/source-context.ts";

interface StoredRequest extends PermissionView {
  session: string;
  behavior?: "allow" | "deny";
}

const MAX_PREVIEW = 20_000;
const requestParams = z.object({
  request_id: z.string().regex(/^[a-km-z]{5}$/),
  tool_name: z.string(),
  description: z.string().default(""),
  input_preview: z.string().default(""),
});

/** Waits for the user's answer. Undefined if the request expires, or the session ends, first. */
async function waitForAnswer(
  ctx: SourceContext,
  { key, expiresAt }: StoredRequest,
): Promise<StoredRequest["behavior"]> {
  while (!ctx.signal.aborted) {
    const changed = ctx.nextChange();
    const stored = ctx.storage.get<StoredRequest>(key);
    if (!stored || stored.behavior) return stored?.behavior;
    await changed(expiresAt - ctx.now(), ctx.signal);
  }
  return undefined;
}

function forDisplay(ctx: SourceContext, text: string): string {
  const note = text.length > MAX_PREVIEW ? "\n[cut: answer at the terminal]" : "";
  return ctx.mask(neutralise(truncate(text, MAX_PREVIEW))) + note;
}

/**
 * Shows Claude Code's tool approvals in the console. Requests and answers do not travel as events,
 * so that neither a sender nor a tool call can approve anything.
 */
export function permissions({ config }: Settings): Source {
  const { permissions: isOn, permission_ms } = config.console;
  return {
    name: "permissions",
    capabilities: isOn ? ["claude/channel/permission"] : [],

    attach({ id: session, agent, remote }, ctx, client) {
      if (!isOn || remote) return;
      client.on("notifications/claude/channel/permission_request", async (params) => {
        const { request_id, tool_name, description, input_preview } = requestParams.parse(params);
        const request: StoredRequest = {
          key: newId("pm"),
          session,
          agent,
          tool: forDisplay(ctx, tool_name),
          description: forDisplay(ctx, description),
          preview: forDisplay(ctx, input_preview),
          expiresAt: ctx.now() + permission_ms,
        };
        await ctx.update((tx) => tx.set(request.key, request, permission_ms));
        const behavior = await waitForAnswer(ctx, request);
        if (behavior)
          await client.notify("notifications/claude/channel/permission", { request_id, behavior });
      });
    },

    localRoutes: [
      {
        method: "GET",
        path: "/api/permissions",
        ownerOnly: true,
        handle(_request, ctx) {
          const liveSessions = ctx.sessions().map(({ session }) => session.id);
          const open = ctx.storage
            .list<StoredRequest>("pm_")
            .filter(({ behavior, session }) => !behavior && liveSessions.includes(session));
          return Response.json(open.sort((a, b) => a.expiresAt - b.expiresAt));
        },
      },
      {
        method: "POST",
        path: "/api/permissions/:key/:behavior{allow|deny}",
        ownerOnly: true,
        async handle({ params: { key = "", behavior } }, ctx) {
          await ctx.update((tx) => {
            const request = tx.get<StoredRequest>(key);
            if (!request || request.behavior)
              throw new ElError("conflict", "That request has been answered, or has expired.");
            tx.set(key, { ...request, behavior }, permission_ms);
          });
          return Response.json({ ok: true });
        },
      },
    ],
  };
}
