// A deploy tool posts { service, version } to /deploys, and gets the answer at /deploys/<service>.
import { defineSource, ElError, type Route, requireToken, z } from "el-channel";

const deploy = z.object({
  service: z.string().regex(/^[\w-]{1,40}$/),
  version: z.string(),
  notes: z.string().default(""),
});

const report: Route["handle"] = async (request, ctx) => {
  requireToken(request, ctx, "DEPLOY_TOKEN");
  const { data } = deploy.safeParse(await new Response(await request.body()).json().catch(String));
  if (!data) throw new ElError("bad_request", "Send JSON with service and version.");
  const outcomes = await ctx.emit({
    kind: "deploy",
    key: `${data.service}@${data.version}`,
    title: `${data.service} was deployed`,
    quote: `${data.version}\n${data.notes}`,
    replyTo: { label: `the deploy of ${data.service}`, target: data.service },
  });
  return Response.json(outcomes);
};

const readAnswer: Route["handle"] = (request, ctx) => {
  requireToken(request, ctx, "DEPLOY_TOKEN");
  return Response.json({ answer: ctx.storage.get(`answer:${request.params.service}`) ?? null });
};

export default defineSource({
  name: "deploys",
  routes: [
    { method: "POST", path: "/deploys", handle: report },
    { method: "GET", path: "/deploys/:service", handle: readAnswer },
  ],
  async reply({ target, text }, ctx) {
    await ctx.update((tx) => tx.set(`answer:${target}`, text));
    return "The deploy tool can read it now.";
  },
});
