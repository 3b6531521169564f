import { z } from "zod";
import { rotatingSecrets } from "../../auth/token.ts";
import type { CodeHost } from "../../code-host/context.ts";
import { LogCache } from "../../code-host/logs/cache.ts";
import { pollSubscriptions } from "../../code-host/poll-subscriptions.ts";
import { sendReply, type Thread } from "../../code-host/replies.ts";
import { resolveLookup } from "../../code-host/resolve.ts";
import { summarize } from "../../code-host/summary.ts";
import { reposInUse } from "../../code-host/targets.ts";
import type { Settings } from "../../config/load.ts";
import { sameSecret } from "../../core/compare.ts";
import { ElError } from "../../core/errors.ts";
import type { Outcome } from "../../core/event.ts";
import { parseJson } from "../../core/json.ts";
import { Fences } from "../../core/markdown.ts";
import type { Incoming, RawRequest } from "../../core/request.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { SECOND } from "../../core/time.ts";
import {
  answerWith,
  checkFreshness,
  hasStandardSignature,
  standardHeader,
} from "../../core/webhook.ts";
import type { BuiltInSource } from "../built-in.ts";
import { Api, TOKEN } from "./api.ts";
import { createService } from "./service.ts";

const SECRET = "GITLAB_WEBHOOK_SECRET";

/** The secret is either the hook's secret token, which GitLab sends as it is, or its signing token. */
async function authenticate(request: Incoming, ctx: SourceContext): Promise<Buffer> {
  const { headers } = request;
  const secrets = rotatingSecrets(ctx, SECRET);
  if (secrets.length === 0)
    throw new ElError(
      "unauthenticated",
      `No GitLab webhook secret is set, so every delivery is refused. Set ${SECRET}.`,
    );
  if (secrets.some((secret) => sameSecret(headers["x-gitlab-token"] ?? "", secret)))
    return request.body();
  const body = headers["webhook-signature"] && (await request.body());
  if (!body || !secrets.some((secret) => hasStandardSignature(headers, body, secret))) {
    throw new ElError(
      "unauthenticated",
      `The token or signature is missing or wrong. Give the webhook the secret in ${SECRET}.`,
    );
  }
  checkFreshness(Number(standardHeader(headers, "timestamp")) * SECOND, ctx.now());
  return body;
}

/** GitLab obeys a line such as `/merge` in a note. */
function withoutQuickActions(text: string): string {
  const fences = new Fences();
  return text
    .split("\n")
    .map((line) => (!fences.isCode(line) && line.startsWith("/") ? `\\${line}` : line))
    .join("\n");
}

export function gitlab(settings: Settings): BuiltInSource {
  const { config } = settings;
  const api = new Api(settings);
  const [service, logs] = [createService(api), new LogCache()];
  const open = (ctx: SourceContext): CodeHost => ({
    config,
    trust: config.gitlab.trust,
    service,
    logs,
    ctx,
  });
  const take = async (
    ctx: SourceContext,
    { headers, body }: RawRequest,
    indirect?: true,
  ): Promise<Outcome | undefined> => {
    const { interpret, repoOf } = await import("./interpret.ts");
    const payload = parseJson(new TextDecoder().decode(body));
    const about = repoOf(payload);
    const id = headers["webhook-id"] ?? headers["idempotency-key"];
    return (
      await ctx.emit((tx) => interpret({ ...open(ctx), tx }, payload, indirect), {
        id,
        headers,
        body,
        about,
      })
    )[0];
  };

  return {
    name: "gitlab",
    codeHost: open,
    routes: [
      {
        method: "POST",
        path: "/webhooks/gitlab",
        handle: async (request, ctx) =>
          answerWith(
            await take(ctx, { headers: request.headers, body: await authenticate(request, ctx) }),
          ),
      },
    ],
    subscriptions: (ctx) => reposInUse(open(ctx)),
    relayed: (request, ctx) => take(ctx, request, true),
    start: (ctx) => pollSubscriptions(open(ctx)),
    resolve: (event, ctx) => resolveLookup(open(ctx), event),
    summarize: (events) => summarize(config, events),
    reply({ target, text }, ctx) {
      const { repo, pr, thread } = target as Thread;
      const path = ["merge_requests", pr, ...(thread ? ["discussions", thread] : []), "notes"];
      return sendReply(open(ctx), target as Thread, withoutQuickActions(text), async (body) => {
        await api.request(
          { what: `reply on ${repo}!${pr}`, repo, path, body: { body } },
          z.unknown(),
        );
        return undefined;
      });
    },
    status(ctx) {
      const hasSecret = ctx.secrets(SECRET).length > 0;
      if (!hasSecret && !api.hasToken()) return [];
      return [
        hasSecret
          ? "webhook secret set"
          : `no webhook secret, so every delivery is refused. Set ${SECRET}.`,
        api.hasToken()
          ? `token from ${TOKEN}`
          : `no token, so no logs, replies or access checks. Set ${TOKEN}.`,
      ];
    },
  };
}
