import { ElError } from "../../core/errors.ts";
import type { LocalRoute } from "../../core/route.ts";
import type { Result } from "./kind.ts";
import { finishWatch, openWatches } from "./records.ts";

export const CONSOLE_ROUTES: LocalRoute[] = [
  {
    method: "GET",
    path: "/api/watches",
    handle: (_request, ctx) =>
      Response.json(
        openWatches(ctx.storage).map(({ id, about, session, dir, startedAt, deadline }) => ({
          id,
          about: ctx.mask(about),
          session,
          dir,
          startedAt,
          deadline,
        })),
      ),
  },
  {
    method: "DELETE",
    path: "/api/watches/:id",
    async handle({ params: { id = "" } }, ctx) {
      const result: Result = { status: "cancelled", detail: `The user cancelled watch ${id}` };
      const [outcome] = await ctx.emit((tx) => finishWatch(tx, id, result, ctx.now()));
      if (!outcome) throw new ElError("not_found", "That watch has ended already.");
      return Response.json({ ok: true });
    },
  },
];
