// A deploy tool posts { service, version } to /deploys, and reads the session's answer from /deploys/<service>.
import { defineSource, ElError, requireToken, z } from "el-channel";

const deploy = z.object({
  service: z.string().regex(/^[\w-]{1,40}$/),
  version: z.string(),
  notes: z.string().optional(),
});

export default defineSource({
  name: "deploys",
  routes: [
    {
      method: "POST",
      path: "/deploys",
      async handle(request, ctx) {
        requireToken(request, ctx, "DEPLOY_TOKEN");
        const { data } = deploy.safeParse(await new Response(await request.body()).json().catch(() => null));
        if (!data) throw new ElError("bad_request", "Send JSON with service and version.");
        const { service, version, notes = "" } = data;
        const [key, title, quote] = [`${service}@${version}`, `${service} was deployed`, `${version}\n${notes}`];
        const replyTo = { label: `the deploy of ${service}`, target: service };
        return Response.json(await ctx.emit({ kind: "deploy", key, title, quote, replyTo }));
      },
    },
    {
      method: "GET",
      path: "/deploys/:service",
      handle(request, ctx) {
        requireToken(request, ctx, "DEPLOY_TOKEN");
        return Response.json({ answer: ctx.storage.get(`answer:${request.params.service}`) ?? null });
      },
    },
  ],
  async reply({ target, text }, ctx) {
    await ctx.update((tx) => tx.set(`answer:${target}`, text));
    return "The deploy tool can read it now.";
  },
});
