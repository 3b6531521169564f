// el's own webhooks. It changes only a webhook whose id it stored when it made it.
import { z } from "zod";
import { keyOf } from "../../../code-host/context.ts";
import { id } from "../../../code-host/shapes.ts";
import { sha256 } from "../../../core/compare.ts";
import { codeOf, ElError } from "../../../core/errors.ts";
import { path } from "../api.ts";
import type { GitHub } from "../context.ts";
import { EVENT_NAMES } from "../interpret.ts";
import { SECRET } from "../webhook.ts";

export interface OwnWebhook {
  repo: string;
  id: string;
  url: string;
  /** Tells whether GitHub has the current secret. */
  secretHash: string;
  /** Deliveries up to this time have been looked through. */
  caughtUpTo: number;
}

interface WebhookConfig {
  url: string;
  secret: string;
  content_type: "json";
  insecure_ssl: "0";
}

export function ownWebhooks({ ctx }: GitHub): OwnWebhook[] {
  return ctx.storage.list<OwnWebhook>("hook:");
}

export function updateOwnWebhook(
  { ctx }: GitHub,
  repo: string,
  change: Partial<OwnWebhook>,
): Promise<void> {
  return ctx.update((tx) => {
    const webhook = tx.get<OwnWebhook>(keyOf("hook", { repo }));
    if (webhook) tx.set(keyOf("hook", webhook), { ...webhook, ...change });
  });
}

/** Undefined while el has no public address. */
function wantedConfig({ ctx }: GitHub): WebhookConfig | undefined {
  const base = ctx.publicUrl();
  // The secret in .env, which every host accepts.
  const secret = ctx.secrets(SECRET).at(-1);
  return base && secret
    ? { url: `${base}/webhooks/github`, secret, content_type: "json", insecure_ssl: "0" }
    : undefined;
}

function storedPartOf({ url, secret }: WebhookConfig): Pick<OwnWebhook, "url" | "secretHash"> {
  return { url, secretHash: sha256(`hook:${secret}`).toString("hex").slice(0, 8) };
}

function ignoreNotFound(error: unknown): undefined {
  if (codeOf(error) !== "not_found") throw error;
}

/** Makes el's webhook, or brings the one that it made up to date. */
export async function connect(gh: GitHub, repo: string): Promise<OwnWebhook> {
  const { api, ctx } = gh;
  const config = wantedConfig(gh);
  if (!config) {
    throw new ElError(
      "no_host",
      "el has no public address yet. " +
        "Set `tunnel` in its config and start a session or `el serve`; or set `public_url`.",
    );
  }
  const old = ctx.storage.get<OwnWebhook>(keyOf("hook", { repo }));
  // The whole config goes with it: this call removes a secret that is not sent again.
  const call = {
    what: `set up a webhook on ${repo}`,
    body: { active: true, events: EVENT_NAMES, config },
  };
  const made = z.object({ id });
  const kept =
    old &&
    (await api
      .request({ ...call, method: "PATCH", path: path`/repos/${repo}/hooks/${old.id}` }, made)
      .catch(ignoreNotFound));
  const { id: webhookId } =
    kept ??
    (await api.request({ ...call, method: "POST", path: path`/repos/${repo}/hooks` }, made));
  const webhook = {
    repo,
    id: webhookId,
    ...storedPartOf(config),
    caughtUpTo: old && kept ? old.caughtUpTo : ctx.now(),
  };
  await ctx.update((tx) => tx.set(keyOf("hook", webhook), webhook));
  return webhook;
}

export async function disconnect({ api, ctx }: GitHub, repo: string): Promise<OwnWebhook> {
  const webhook = ctx.storage.get<OwnWebhook>(keyOf("hook", { repo }));
  if (!webhook)
    throw new ElError("not_found", `el made no webhook on ${repo}, and removes no other.`);
  const call = {
    what: `remove the webhook on ${repo}`,
    method: "DELETE",
    path: path`/repos/${repo}/hooks/${webhook.id}`,
  } as const;
  await api.request(call, z.unknown()).catch(async (error) => {
    ignoreNotFound(error);
    // GitHub also answers 404 to a token that may not see webhooks, and then the webhook is still
    // there.
    await api.request({ what: call.what, path: path`/repos/${repo}/hooks` }, z.unknown());
  });
  await ctx.update((tx) => {
    tx.delete(keyOf("hook", webhook));
    tx.delete(keyOf("delivered", webhook));
  });
  return webhook;
}

export function isOutdated(gh: GitHub, webhook: OwnWebhook): boolean {
  const config = wantedConfig(gh);
  return (
    config !== undefined &&
    (config.url !== webhook.url || storedPartOf(config).secretHash !== webhook.secretHash)
  );
}

/** Gives GitHub the current address and secret. */
export async function refresh(gh: GitHub, { repo, id: webhookId }: OwnWebhook): Promise<void> {
  const config = wantedConfig(gh);
  if (!config) return;
  const to = path`/repos/${repo}/hooks/${webhookId}/config`;
  await gh.api.request(
    {
      what: `update the webhook on ${repo}`,
      method: "PATCH",
      path: to,
      body: config,
      signal: gh.ctx.signal,
    },
    z.unknown(),
  );
  await updateOwnWebhook(gh, repo, storedPartOf(config));
}
