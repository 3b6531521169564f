import { rotatingSecrets } from "../../auth/token.ts";
import type { CodeHost } from "../../code-host/context.ts";
import { sameSecret } from "../../core/compare.ts";
import { ElError } from "../../core/errors.ts";
import type { Outcome } from "../../core/event.ts";
import { parseJson } from "../../core/json.ts";
import type { Incoming, RawRequest } from "../../core/request.ts";
import type { SourceContext } from "../../core/source-context.ts";
import { SECOND } from "../../core/time.ts";
import {
  answerWith,
  checkFreshness,
  hasStandardSignature,
  standardHeader,
} from "../../core/webhook.ts";

export const SECRET = "GITLAB_WEBHOOK_SECRET";

/** Verifies, commits, and only then answers with what became of the delivery. */
export async function receive(host: CodeHost, request: Incoming): Promise<Response> {
  const body = await authenticate(request, host.ctx);
  return answerWith(await commitDelivery(host, { headers: request.headers, body }));
}

/** Commits a delivery that has been verified, here or by a relay. */
export async function commitDelivery(
  host: CodeHost,
  { headers, body }: RawRequest,
  indirect?: true,
): Promise<Outcome | undefined> {
  const { interpret, repoOf } = await import("./interpret.ts");
  const payload = parseJson(new TextDecoder().decode(body));
  const id = headers["webhook-id"] ?? headers["idempotency-key"];
  const raw = { id, headers, body, about: repoOf(payload) };
  const [outcome] = await host.ctx.emit((tx) => interpret({ ...host, tx }, payload, indirect), raw);
  return outcome;
}

/** The secret is the webhook's secret token, which GitLab sends as it is, or its signing token. */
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
